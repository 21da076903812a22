#include "search/rivals/repeats.h"

#include <stdio.h>

#include "base/sort.h"
#include "search/rivals/constants.h"
#include "search/rivals/sites.h"
#include "search/scores.h"

enum { MOST_KEPT = 256, ANCHORS = 2 };
/* What a following uses up of each of its spots' allowance: one that they do not fit, and one that they might. */
enum { ALLOWANCE = 16, MISFIT_SPOTS = 1, ROUND_SPOTS = 8 };

typedef struct {
    bb_affine map; /* from the board to the sites */
    double score;
} rival;

typedef struct {
    const bb_board *board;
    const bb_self_similarity *own;
    bb_sites sites;
    double growth, moments[4]; /* of the spots: their size over the expected one, and their shape */
    bb_point_set blobs;        /* by rank */
    int *telling;              /* the sites that score: the spots from the outermost in, and then the bare ones */
    size_t telling_count;
    rival kept[MOST_KEPT]; /* those that came near the best so far */
    int count;
    double best;
    bool counts_against; /* whether a blob can score less than 0 */
} contest;

static bb_status measure_spots(bb_arena *scratch, contest *c) {
    const size_t count = c->sites.spot_count;
    double *radii;
    uint64_t *keys;
    BB_NEW(scratch, radii, count);
    BB_NEW(scratch, keys, count);
    for (size_t i = 0; i < count; i++) {
        const bb_spot *spot = &c->sites.items[c->sites.pairs[i].blob].spot;
        radii[i] = spot->radius, keys[i] = bb_descending_key((float)spot->radius);
        for (int k = 0; k < 4; k++)
            c->moments[k] += spot->moments[(k + 1) / 2] / (double)count;
    }
    BB_TRY(bb_sort_by_key(radii, count, sizeof *radii, keys));
    c->growth = radii[count / 2] / c->own->radius;
    return BB_OK;
}

static bb_status index_contest(bb_arena *scratch, contest *c) {
    BB_TRY(bb_point_set_open(scratch, c->own->blobs, c->sites.places.tolerance, &c->blobs));
    BB_NEW(scratch, c->telling, c->sites.places.count);
    for (int rank = 0; rank < c->own->blobs; rank++)
        bb_point_set_add(&c->blobs, (double[]){c->board->ranked[rank].x, c->board->ranked[rank].y});
    for (size_t i = c->sites.spot_count; i-- > 0;)
        c->telling[c->telling_count++] = (int)c->sites.pairs[i].blob;
    for (int i = 0; i < c->sites.places.count; i++)
        if (c->sites.items[i].state == BB_SITE_BARE)
            c->telling[c->telling_count++] = i;
    return BB_OK;
}

/* The log of the spots' aspect ratio, on a board that is mapped so. */
static double elongation_of(const contest *c, const double linear[4]) {
    double half[4], shape[4];
    bb_divide_2x2(linear, c->moments, half);
    bb_divide_2x2(linear, (double[]){half[0], half[2], half[1], half[3]}, shape);
    return acosh(fmax((shape[0] + shape[3]) / (2 * sqrt(shape[0] * shape[3] - shape[1] * shape[2])), 1)) / 2;
}

static const bb_site *site_of(const contest *c, const bb_affine *map, int rank) {
    double place[2];
    bb_affine_apply(map, c->board->ranked[rank].x, c->board->ranked[rank].y, place);
    const int index = bb_point_set_find(&c->sites.places, place);
    return index < 0 ? NULL : &c->sites.items[index];
}

static double score_of_blob(const contest *c, const bb_site *site, int rank) {
    if (site->state == BB_SITE_BARE)
        return -1;
    const double radius = bb_half_depth_radius(c->board, (size_t)rank),
                 ratio = site->spot.radius / (c->growth * radius);
    const bool may_be_glare = ratio < 1 && radius < 1.1 * c->own->radius; /* which shrinks any spot */
    return 1 - fmin(bb_square(2 * (ratio - 1) / (ratio + 1) / SIZE_ERROR), may_be_glare ? GLARE_COST : 2);
}

/* A rival scores at most 1 for each spot, so most fail at the outermost ones. */
static void enter(contest *c, const bb_affine *map, double handicap) {
    const size_t spots = c->sites.spot_count;
    double most = (double)spots - handicap, back[4];
    bb_divide_2x2(map->linear, (double[]){1, 0, 0, 1}, back);
    for (size_t i = 0; i < (c->counts_against ? c->telling_count : spots); i++) {
        const double *place = c->sites.places.points[c->telling[i]];
        const double x = place[0] - map->shift[0], y = place[1] - map->shift[1];
        const int rank = bb_point_set_find(&c->blobs, (double[]){back[0] * x + back[1] * y, back[2] * x + back[3] * y});
        const double own = rank < 0 ? 0 : score_of_blob(c, &c->sites.items[c->telling[i]], rank);
        most += BB_MAX(own, -c->counts_against) - (i < spots);
        if (most < c->best - DECISIVE_LEAD)
            return;
    }
    c->best = fmax(c->best, most);
    int kept = 0;
    for (int i = 0; i < c->count; i++)
        if (c->kept[i].score >= c->best - DECISIVE_LEAD)
            c->kept[kept++] = c->kept[i];
    c->count = BB_MIN(kept, MOST_KEPT - 1);
    c->kept[c->count++] = (rival){*map, most};
}

/* Every rival puts some blob on the first spot, or on a later one in case that is a stray. */
static void enter_all(contest *c) {
    for (int m = 0; m < c->own->map_count; m++) {
        bb_affine map = c->own->maps[m];
        const double handicap = SHAPE_COST * elongation_of(c, map.linear);
        for (int i = 0; i < ANCHORS * c->own->blobs; i++) {
            const bb_blob *blob = &c->board->ranked[i / ANCHORS];
            bb_affine_pin(&map, blob->x, blob->y, c->sites.pairs[i % ANCHORS * c->sites.spot_count / 3].board);
            enter(c, &map, handicap);
        }
    }
}

/* Whether the two differ by nothing, or by a turn after which the board looks the same. */
static bool is_equivalent(const contest *c, const bb_affine *a, const bb_affine *b) {
    double here[2], there[2], between[4];
    bb_affine_apply(a, c->own->centre[0], c->own->centre[1], here);
    bb_affine_apply(b, c->own->centre[0], c->own->centre[1], there);
    bb_divide_2x2(a->linear, b->linear, between);
    return hypot(here[0] - there[0], here[1] - there[1]) < c->sites.places.tolerance && bb_is_rotation(between) &&
           cos(c->own->turns * atan2(between[2], between[0])) > 0.99;
}

/* Of a symmetric board's turns, a followed one keeps its own, and any other takes the most upright. NULL for a tie. */
static const bb_affine *winner_of(const contest *c, bool is_followed) {
    const bb_affine *winner = NULL;
    double pixel[2], map[4] = {1, 0, 0, 1}, most = -INFINITY;
    if (!is_followed)
        bb_place_locally(&c->sites.placement, c->sites.pairs[0].board, pixel, map);
    for (const rival *r = c->kept; r != c->kept + c->count; r++) {
        const double *m = r->map.linear, uprightness = map[0] * m[0] + map[1] * m[2] + map[2] * m[1] + map[3] * m[3];
        if (!is_equivalent(c, &c->kept[0].map, &r->map))
            return NULL;
        if (uprightness > most)
            most = uprightness, winner = &r->map;
    }
    return winner;
}

/* Whether it has few blobs where the image shows none, and leaves few spots over. */
static bool is_borne_out(const contest *c, const bb_affine *map) {
    double matched = 0, missing = 0;
    for (int rank = 0; rank < c->own->blobs; rank++) {
        const bb_site *site = site_of(c, map, rank);
        matched += site && site->state == BB_SITE_SPOT;
        missing += site && (site->state == BB_SITE_BARE || (c->counts_against && site->state == BB_SITE_OTHER));
    }
    if (matched < MOSTLY_SEEN * c->own->blobs && fabs(log(c->growth)) > log(HIDDEN_SIZE_RATIO))
        return false;
    return missing <= (c->counts_against ? 0 : 1 + MOST_MISSING * matched) &&
           c->sites.spot_count <= bb_most_spots(matched);
}

/* What is seen decides first. What is not seen, such as a further row or the odd blob, counts against a rival only if
 * nothing is hidden from the winner: any smaller grid would do for this one, if its rest could lie under something. */
static const bb_affine *decide(contest *c, bool is_followed) {
    const bb_affine *winner = winner_of(c, is_followed);
    if (winner)
        return is_borne_out(c, winner) ? winner : NULL;
    c->counts_against = true, c->count = 0, c->best = 0;
    enter_all(c);
    winner = winner_of(c, is_followed);
    return winner && is_borne_out(c, winner) ? winner : NULL;
}

static bb_status adopt(const bb_search *search, const contest *c, const bb_affine *map, bb_hypothesis *hypothesis,
                       bool *is_kept) {
    bb_pair *pairs;
    size_t count = 0;
    double middle[2], half[2], place[2];
    BB_NEW(search->arena, pairs, c->own->blobs);
    for (int rank = 0; rank < c->own->blobs; rank++) {
        const bb_site *site = site_of(c, map, rank);
        if (site && site->state == BB_SITE_SPOT)
            pairs[count++] = (bb_pair){{c->board->ranked[rank].x, c->board->ranked[rank].y},
                                       {site->pixel[0], site->pixel[1]},
                                       .deviation = SPOT_DEVIATION,
                                       .blob = c->board->by_size[rank]};
    }
    bb_bounds_of_pairs(pairs, count, middle, half);
    for (int i = 0; i < 4; i++) {
        bb_pair *corner = &hypothesis->corners[i];
        *corner = (bb_pair){
            {middle[0] + (i == 1 || i == 2 ? 0.7 : -0.7) * half[0], middle[1] + (i > 1 ? 0.7 : -0.7) * half[1]},
            .deviation = 20 * SPOT_DEVIATION};
        bb_affine_apply(map, corner->board[0], corner->board[1], place);
        bb_place(&c->sites.placement, place, corner->pixel);
    }
    hypothesis->count = BB_MIN(count, (size_t)BB_MOST_PAIRS);
    for (size_t i = 0; i < hypothesis->count; i++) /* the golden ratio spreads them over any lattice */
        hypothesis->pairs[i] =
            pairs[count > BB_MOST_PAIRS ? (size_t)(fmod((double)i * 0.618034, 1) * (double)count) : i];
    if (c->best > CONVINCING_SHARE * c->own->blobs)
        hypothesis->odds = fmax(hypothesis->odds, CERTAIN_ODDS), hypothesis->guided_score = CERTAIN_GUIDED_SCORE;
    hypothesis->alignment.board = NULL;
    hypothesis->alignment.appearance.printer = bb_board_has_discs(c->board) ? (float)(2 * log(c->growth)) : 0;
    *is_kept = count >= LEAST_SPOTS && bb_hypothesis_place(search, hypothesis);
    hypothesis->alignment.box = bb_whole_board(c->board);
    return BB_OK;
}

/* Following a pattern again from another of its spots comes to the same, unless the first match was of another scale or
 * the following went astray. So each spot is followed only a few times, which bounds a frame's work. */
static bool is_settled(const bb_surveyed_spots *spots, const bb_hypothesis *hypothesis) {
    const double *anchor = hypothesis->pairs[0].pixel;
    int used = 0;
    for (const struct bb_settled_spot *s = spots->settled; s != spots->settled + spots->settled_count; s++)
        if (hypothesis->count && s->board == hypothesis->board &&
            bb_square(s->pixel[0] - anchor[0]) + bb_square(s->pixel[1] - anchor[1]) < bb_square(s->radius))
            used += s->used;
    return used >= ALLOWANCE;
}

static bb_status note_followed(const bb_search *search, const contest *c, size_t board, int used) {
    bb_surveyed_spots *spots = search->spots;
    BB_RESERVE(search->arena, spots->settled, spots->settled_count, spots->capacity, c->sites.spot_count);
    for (const bb_pair *pair = c->sites.pairs; pair != c->sites.pairs + c->sites.spot_count; pair++) {
        double pixel[2], map[4] = {0};
        bb_place_locally(&c->sites.placement, pair->board, pixel, map);
        const double radius = c->own->spacing / 2 * sqrt(fabs(map[0] * map[3] - map[1] * map[2]));
        spots->settled[spots->settled_count++] =
            (struct bb_settled_spot){board, {pair->pixel[0], pair->pixel[1]}, radius, used};
    }
    return BB_OK;
}

/* The gallery has already told of a symmetric board. */
static void warn_of_shifts(const bb_search *search, const contest *c, size_t board) {
    if (c->own->turns > 1)
        return;
    search->warnings->shifted_board = board;
    snprintf(search->warnings->texts[BB_WARN_OF_SHIFTS], BB_WARNING_BYTES,
             "a pattern like \"%.100s\" is in view, but fits as well shifted or turned, and is not reported. A board "
             "that repeats needs its edges, or an odd blob, in view",
             c->board->info.name);
}

static bb_status settle(const bb_search *search, bb_arena *scratch, bb_hypothesis *hypothesis, bool *is_kept) {
    const size_t board = hypothesis->board;
    contest *c;
    BB_NEW(scratch, c, 1);
    c->board = search->gallery->boards[board], c->own = search->gallery->self_similarity[board];
    BB_TRY(bb_follow_pattern(search, scratch, hypothesis, &c->sites));
    const bool is_larger = c->sites.spot_count > bb_most_spots(c->own->blobs);
    if (c->sites.spot_count >= LEAST_SPOTS)
        BB_TRY(measure_spots(scratch, c));
    const bool is_alike = !c->sites.is_denser && fabs(log(c->growth)) < log(SPOT_SIZE_RATIO);
    if (is_alike && is_larger)
        warn_of_shifts(search, c, board);
    if (!is_alike || is_larger)
        return note_followed(search, c, board, is_larger && !c->sites.is_denser ? ALLOWANCE : MISFIT_SPOTS);
    BB_TRY(index_contest(scratch, c));
    enter_all(c);
    const bool are_round = elongation_of(c, c->kept[0].map.linear) < log(MOST_SPOT_ASPECT);
    const bool is_convincing = c->best > CONVINCING_SHARE * c->own->blobs;
    BB_TRY(note_followed(search, c, board, is_convincing ? ALLOWANCE : are_round ? ROUND_SPOTS : MISFIT_SPOTS));
    const bb_affine *winner = are_round ? decide(c, hypothesis->count == 0) : NULL;
    if (!winner && are_round && c->best > LEAST_SPOTS)
        warn_of_shifts(search, c, board);
    return winner ? adopt(search, c, winner, hypothesis, is_kept) : BB_OK;
}

bb_status bb_settle_repeats(const bb_search *search, bb_hypothesis **hypotheses, size_t *count) {
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        bool is_kept = !search->gallery->self_similarity[hypotheses[i]->board];
        if (!is_kept && !is_settled(search->spots, hypotheses[i])) {
            bb_arena scratch = {0};
            const bb_status status = settle(search, &scratch, hypotheses[i], &is_kept);
            bb_arena_free(&scratch);
            BB_TRY(status);
        }
        hypotheses[kept] = hypotheses[i];
        kept += is_kept;
    }
    *count = kept;
    return BB_OK;
}

void bb_flag_symmetry(const bb_gallery *gallery, bb_finding *finding) {
    const bb_symmetry symmetry = bb_gallery_symmetry(gallery, finding->board);
    if (symmetry.turns == 1 || finding->estimate.ambiguous)
        return;
    const bb_pose turn = bb_symmetry_turn(&symmetry, 1);
    finding->estimate.ambiguous = 1;
    finding->estimate.alternative = bb_compose(&finding->estimate.pose, &turn);
}
