/* A blob and two of its neighbours are laid on every like triangle, and the map is kept if it carries many more. */
#include "match/self_similarity.h"

#include "geometry/point_set.h"

enum { MOST_BLOBS = 4096, LEAST_BLOBS = 6, NEIGHBOURS = 10, ANCHORS = 3, SAMPLES = 32 };
static const double SMALLEST_SHARE = 0.35; /* of the sixth largest blob's size */
static const double TOLERANCE = 0.08;      /* of the spacing */
static const double SAME_SIZE = 0.12, SAME_AREA = 0.04;
static const double LEAST_OVERLAP = 0.3;

typedef struct {
    const bb_board *board;
    bb_point_set places;
    int (*neighbours)[NEIGHBOURS]; /* nearest first */
    int neighbour_count;
    bb_self_similarity *own;
} pattern;

double bb_half_depth_radius(const bb_board *board, size_t rank) {
    return bb_board_ranked(board, rank)->sigma * (bb_board_has_discs(board) ? BB_DISC_SIGMAS : 1.1);
}

static double squared_gap(const bb_blob *a, const bb_blob *b) {
    return bb_square(a->x - b->x) + bb_square(a->y - b->y);
}

static bool has_same_size(const bb_blob *a, const bb_blob *b) { return fabs(a->sigma / b->sigma - 1) < SAME_SIZE; }

static void list_neighbours(const pattern *p, int index) {
    const bb_blob *blobs = p->board->ranked;
    int *list = p->neighbours[index], count = 0;
    for (int other = 0; other < p->own->blobs; other++) {
        const double gap = squared_gap(&blobs[index], &blobs[other]);
        if (other == index || (count == NEIGHBOURS && gap >= squared_gap(&blobs[index], &blobs[list[count - 1]])))
            continue;
        int place = (count = BB_MIN(count + 1, NEIGHBOURS)) - 1;
        for (; place > 0 && squared_gap(&blobs[index], &blobs[list[place - 1]]) > gap; place--)
            list[place] = list[place - 1];
        list[place] = other;
    }
}

/* Of `count` blobs that are spread over the list, how many land on a like one. */
static int count_carried(const pattern *p, const bb_affine *map, int count) {
    int carried = 0;
    for (int i = 0; i < count; i++) {
        const bb_blob *blob = &p->board->ranked[(int)((i + 0.5) * p->own->blobs / count)];
        double place[2];
        bb_affine_apply(map, blob->x, blob->y, place);
        const int other = bb_point_set_find(&p->places, place);
        carried += other >= 0 && has_same_size(blob, &p->board->ranked[other]);
    }
    return carried;
}

static bool overlaps(const pattern *p, const bb_affine *map) {
    const int all = p->own->blobs, few = BB_MIN(all, SAMPLES);
    return count_carried(p, map, few) >= LEAST_OVERLAP * few / 2 &&
           count_carried(p, map, all) >= fmax(LEAST_OVERLAP * all, fmin(LEAST_BLOBS, 0.6 * all));
}

static bool has_linear_part(const bb_affine *map, const bb_affine *other) {
    double difference = 0;
    for (int i = 0; i < 4; i++)
        difference += fabs(map->linear[i] - other->linear[i]);
    return difference < 0.15;
}

/* Keeps the shortest shift, and the shortest that is not along it. */
static void consider_shift(const pattern *p, const bb_affine *map) {
    bb_self_similarity *own = p->own;
    const double *shift = map->shift, *first = own->periods[0], length = hypot(shift[0], shift[1]);
    const double shortest = own->period_count ? hypot(first[0], first[1]) : INFINITY;
    const bool is_along =
        own->period_count && fabs(shift[0] * first[1] - shift[1] * first[0]) < 0.1 * length * shortest;
    const double longest = own->period_count == 2 ? hypot(own->periods[1][0], own->periods[1][1]) : INFINITY;
    if (length < own->spacing / 2 || length > 0.99 * (is_along ? shortest : longest) || !overlaps(p, map))
        return;
    const int place = !is_along && length >= shortest;
    if (own->period_count && !is_along && place == 0)
        own->periods[1][0] = first[0], own->periods[1][1] = first[1];
    own->periods[place][0] = shift[0], own->periods[place][1] = shift[1];
    own->period_count = BB_MIN(own->period_count + !is_along, 2);
}

static void consider_map(const pattern *p, const bb_affine *map) {
    bb_self_similarity *own = p->own;
    for (int m = 0; m < own->map_count; m++)
        if (has_linear_part(map, &own->maps[m]))
            return;
    if (own->map_count < BB_MOST_SELF_MAPS && overlaps(p, map))
        own->maps[own->map_count++] = *map;
}

/* The sides from a blob to two others, as rows. Returns twice the signed area. */
static double triangle(const pattern *p, int corner, int first, int second, double sides[4]) {
    const bb_blob *a = &p->board->ranked[corner], *b = &p->board->ranked[first], *c = &p->board->ranked[second];
    sides[0] = b->x - a->x, sides[1] = b->y - a->y, sides[2] = c->x - a->x, sides[3] = c->y - a->y;
    return sides[0] * sides[3] - sides[1] * sides[2];
}

static void try_anchor(const pattern *p, int anchor) {
    const bb_blob *blobs = p->board->ranked;
    const int *near = p->neighbours[anchor], count = p->neighbour_count;
    double sides[4] = {0}, other[4], area = 0, transposed[4];
    for (int i = 1; i < count && fabs(area) < 0.4 * squared_gap(&blobs[anchor], &blobs[near[0]]); i++)
        area = triangle(p, anchor, near[0], near[i], sides);
    for (int target = 0; target < p->own->blobs; target++) {
        const double place[2] = {blobs[target].x, blobs[target].y};
        bb_affine map = BB_IDENTITY_AFFINE;
        if (!has_same_size(&blobs[anchor], &blobs[target]))
            continue;
        bb_affine_pin(&map, blobs[anchor].x, blobs[anchor].y, place);
        consider_shift(p, &map);
        for (int i = 0; i < count * count; i++) {
            const double its =
                triangle(p, target, p->neighbours[target][i / count], p->neighbours[target][i % count], other);
            if (!(fabs(its - area) < SAME_AREA * fabs(area)))
                continue;
            bb_divide_2x2(sides, other, transposed);
            map = (bb_affine){.linear = {transposed[0], transposed[2], transposed[1], transposed[3]}};
            bb_affine_pin(&map, blobs[anchor].x, blobs[anchor].y, place);
            consider_map(p, &map);
        }
    }
}

static int count_turns(const pattern *p) {
    int turns = 0;
    for (int m = 0; m < p->own->map_count; m++) {
        bb_affine map = p->own->maps[m];
        bb_affine_pin(&map, p->own->centre[0], p->own->centre[1], p->own->centre);
        turns += bb_is_rotation(map.linear) && count_carried(p, &map, p->own->blobs) == p->own->blobs;
    }
    return BB_MAX(turns, 1);
}

static bb_status examine(bb_arena *scratch, const bb_board *board, bb_self_similarity *own) {
    pattern p = {.board = board, .own = own, .neighbour_count = BB_MIN(own->blobs - 1, NEIGHBOURS)};
    const bb_blob *blobs = board->ranked;
    BB_NEW(scratch, p.neighbours, own->blobs);
    for (int i = 0; i < own->blobs; i++) {
        list_neighbours(&p, i);
        own->spacing += sqrt(squared_gap(&blobs[i], &blobs[p.neighbours[i][0]])) / own->blobs;
        own->centre[0] += blobs[i].x / own->blobs, own->centre[1] += blobs[i].y / own->blobs;
    }
    BB_TRY(bb_point_set_open(scratch, own->blobs, TOLERANCE * own->spacing + 1e-9, &p.places));
    int central = 0;
    for (int i = 0; i < own->blobs; i++) {
        const bb_blob middle = {own->centre[0], own->centre[1], 0};
        bb_point_set_add(&p.places, (double[]){blobs[i].x, blobs[i].y});
        central = squared_gap(&blobs[i], &middle) < squared_gap(&blobs[central], &middle) ? i : central;
    }
    for (int i = 0; i < ANCHORS; i++)
        try_anchor(&p, i ? p.neighbours[central][(i - 1) * (p.neighbour_count - 1)] : central);
    own->central = (size_t)central;
    own->radius = bb_half_depth_radius(board, (size_t)own->blobs / 2);
    own->turns = count_turns(&p);
    return BB_OK;
}

bb_status bb_find_self_similarity(bb_arena *arena, const bb_board *board, const bb_self_similarity **found) {
    *found = NULL;
    if (board->info.family || board->info.blob_count < LEAST_BLOBS)
        return BB_OK;
    bb_self_similarity own = {.maps = {BB_IDENTITY_AFFINE}, .map_count = 1}, *kept;
    while (own.blobs < (int)BB_MIN(board->info.blob_count, (size_t)MOST_BLOBS) &&
           board->ranked[own.blobs].sigma > SMALLEST_SHARE * board->ranked[LEAST_BLOBS - 1].sigma)
        own.blobs++;
    bb_arena scratch = {0};
    const bb_status status = examine(&scratch, board, &own);
    bb_arena_free(&scratch);
    if (status != BB_OK || (own.map_count == 1 && own.period_count == 0))
        return status;
    BB_NEW(arena, kept, 1);
    *kept = own;
    *found = kept;
    return BB_OK;
}
