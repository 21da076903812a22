#include "search/finding.h"

static const double SAME_PLACE = 0.25; /* of a board's reach: placements that differ by less are of one copy */
static const double GHOST_STRAIN = 0.08, GHOST_SHIFT = 1.6; /* the latter in halves of the board's sides */
enum { MOST_POINTS_TESTED = 16, TILES = 4 };

bb_status bb_trace_add(const bb_search *search, bb_trace_event event) {
    bb_trace *trace = search->trace;
    if (trace) {
        BB_RESERVE(search->trace_arena, trace->items, trace->count, trace->capacity, 1);
        trace->items[trace->count++] = event;
    }
    return BB_OK;
}

bool bb_finding_claims(const bb_gallery *gallery, const bb_finding *finding, const double pixel[2]) {
    const bb_sight sight = finding->map.seen ? bb_sight_at(&finding->map, pixel[0], pixel[1]) : BB_SEEN_AT_EDGE;
    if (sight != BB_SEEN_AT_EDGE)
        return sight == BB_SEEN_WHOLE;
    const bb_board_info *board = &gallery->boards[finding->board]->info;
    double point[2];
    return bb_unplace(bb_finding_placement(finding), pixel, point) && fabs(point[0]) < board->width / 2 &&
           fabs(point[1]) < board->height / 2;
}

bool bb_has_pair(const bb_placement *placement, const bb_pair *pair) {
    double point[2];
    return bb_unplace(placement, pair->pixel, point) &&
           hypot(point[0] - pair->board[0], point[1] - pair->board[1]) < SAME_PLACE * placement->reach;
}

bool bb_same_copy(const bb_placement *a, const bb_placement *b, const double point[2]) {
    bb_pair pair = {.board = {point[0], point[1]}};
    return bb_place(a, point, pair.pixel) && bb_has_pair(b, &pair);
}

/* A window or a shaken lens adds a shifted image of a board. Two real copies do not overlap in so nearly one attitude.
 */
static bool is_ghost(const bb_placement *a, const bb_placement *b, const double half[2]) {
    double pixel[2], own[4], other[4], shift[2];
    if (!bb_place_locally(b, (double[]){0, 0}, pixel, other) || !bb_place_locally(a, (double[]){0, 0}, pixel, own) ||
        !bb_unplace(b, pixel, shift))
        return false;
    double difference = 0, size = 0;
    for (int i = 0; i < 4; i++)
        difference += bb_square(own[i] - other[i]), size += bb_square(own[i]);
    return difference < bb_square(GHOST_STRAIN) * size && fabs(shift[0]) < GHOST_SHIFT * half[0] &&
           fabs(shift[1]) < GHOST_SHIFT * half[1];
}

static void set_circle(bb_finding *finding) {
    const bb_placement *placement = bb_finding_placement(finding);
    bool seen = bb_place(placement, (double[]){0, 0}, finding->centre);
    finding->radius = 0;
    for (int i = 0; i < 4 && seen; i++) {
        double corner[2];
        seen = bb_place(
            placement,
            (double[]){i % 2 ? placement->reach : -placement->reach, i / 2 ? placement->reach : -placement->reach},
            corner);
        finding->radius =
            seen ? fmax(finding->radius, hypot(corner[0] - finding->centre[0], corner[1] - finding->centre[1])) : 0;
    }
    if (!seen)
        finding->centre[0] = finding->centre[1] = 0, finding->radius = INFINITY;
}

static bool explains(const bb_gallery *gallery, const bb_finding *stronger, const bb_finding *weaker) {
    if (bb_square(stronger->centre[0] - weaker->centre[0]) + bb_square(stronger->centre[1] - weaker->centre[1]) >
        bb_square(stronger->radius + weaker->radius))
        return false;
    const bb_board_info *board = &gallery->boards[weaker->board]->info;
    const double *point = weaker->point_count ? weaker->points[0].board : (const double[]){0, 0};
    if (stronger->board == weaker->board &&
        (bb_same_copy(bb_finding_placement(weaker), bb_finding_placement(stronger), point) ||
         is_ghost(bb_finding_placement(weaker), bb_finding_placement(stronger),
                  (double[]){board->width / 2, board->height / 2})))
        return true;
    const size_t tested = BB_MIN(weaker->point_count, (size_t)MOST_POINTS_TESTED);
    size_t claimed = 0;
    for (size_t i = 0; i < tested; i++)
        claimed += bb_finding_claims(gallery, stronger, weaker->points[i].pixel);
    return 2 * claimed > tested;
}

/* The pixels place a board better than its centres alone do, whatever the scores. */
static bool is_as_good(const bb_finding *a, const bb_finding *b) {
    return a->board == b->board && !a->map.seen != !b->map.seen ? a->map.seen != NULL : a->score >= b->score;
}

bb_status bb_findings_add(bb_arena *arena, const bb_gallery *gallery, bb_findings *findings, bb_finding finding) {
    if (bb_finding_placement(&finding)->camera ? !bb_estimate_pose(&finding.branches, &finding.estimate)
                                               : !isfinite(finding.branches.best.cost))
        return BB_OK;
    set_circle(&finding);
    for (size_t i = 0; i < findings->count; i++)
        if (is_as_good(&findings->items[i], &finding) && explains(gallery, &findings->items[i], &finding))
            return BB_OK;
    size_t kept = 0;
    for (size_t i = 0; i < findings->count; i++)
        if ((is_as_good(&findings->items[i], &finding) || !explains(gallery, &finding, &findings->items[i])) &&
            kept++ < i)
            findings->items[kept - 1] = findings->items[i];
    findings->count = kept;
    BB_RESERVE(arena, findings->items, findings->count, findings->capacity, 1);
    findings->items[findings->count++] = finding;
    findings->added++;
    return BB_OK;
}

bb_finding bb_finding_of_points(const bb_gallery *gallery, size_t board, const bb_branches *branches, bb_pair *points,
                                size_t count, double score) {
    const bb_board_info *info = &gallery->boards[board]->info;
    unsigned tiles = 0; /* of a coarse grid over the board, that hold a point */
    for (size_t i = 0; i < count; i++) {
        const int column = (int)bb_clamp((points[i].board[0] / info->width + 0.5) * TILES, 0, TILES - 1);
        const int row = (int)bb_clamp((points[i].board[1] / info->height + 0.5) * TILES, 0, TILES - 1);
        tiles |= 1U << (row * TILES + column);
    }
    return (bb_finding){.board = board,
                        .branches = *branches,
                        .score = score,
                        .visible = __builtin_popcount(tiles) / bb_square(TILES),
                        .points = points,
                        .point_count = count};
}

bb_placement bb_search_blank(const bb_search *search, size_t board) {
    const bb_gallery *gallery = search->gallery;
    bb_placement blank = bb_placement_blank(search->camera, &gallery->boards[board]->info);
    blank.shape = search->camera && gallery->print_tolerance > 0 ? &gallery->unsurveyed : NULL;
    /* Which way round a symmetric print lies is known only once it has been found. */
    if (search->camera && search->surveyed[board] && bb_gallery_symmetry(gallery, board).turns == 1)
        blank.shape = search->surveyed[board];
    return blank;
}
