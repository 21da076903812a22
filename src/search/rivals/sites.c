#include "search/rivals/sites.h"

#include <string.h>

#include "geometry/minimal.h"
#include "search/rivals/constants.h"

enum { LEAST_ROOM = 600, ROOM_A_BLOB = 6, START_POINTS = 4, DENSITY_SAMPLES = 5 };
static const double TOLERANCE = 0.2;     /* of the spacing */
static const double FARTHEST_GUIDE = 4;  /* spacings */
static const double START_DEVIATION = 3; /* times a spot's: the first match still holds what few spots leave free */

typedef struct {
    const bb_self_similarity *own;
    const bb_host_level *level;
    double sign;
    bb_sites *sites;
} follower;

static double squared_gap(const bb_sites *sites, int a, int b) {
    const double *p = sites->places.points[a], *q = sites->places.points[b];
    return bb_square(p[0] - q[0]) + bb_square(p[1] - q[1]);
}

static void offer_guide(const bb_sites *sites, int index, int guide) {
    const double gap = squared_gap(sites, index, guide);
    if (gap < sites->items[index].guide_gap)
        sites->items[index].guide = guide, sites->items[index].guide_gap = gap;
}

static void add_site(bb_sites *sites, const double place[2], double radius) {
    if (sites->places.count < sites->places.capacity && bb_point_set_find(&sites->places, place) < 0)
        sites->items[bb_point_set_add(&sites->places, place)] =
            (bb_site){.radius = radius, .guide = -1, .guide_gap = INFINITY};
}

/* The first pairs are the first match's corners. Each spot keeps what the homography leaves, which is the lens's. */
static void refit(bb_sites *sites) {
    const bb_problem problem = sites->spot_count < 3 * (size_t)START_POINTS
                                   ? bb_pairs_problem(sites->pairs - START_POINTS, sites->spot_count + START_POINTS)
                                   : bb_pairs_problem(sites->pairs, sites->spot_count);
    const bb_solution solution = bb_refine(&problem, &sites->placement);
    if (isfinite(solution.cost))
        sites->placement = solution.placement;
    for (const bb_pair *pair = sites->pairs; pair != sites->pairs + sites->spot_count; pair++) {
        double pixel[2];
        if (bb_place(&sites->placement, pair->board, pixel))
            for (int axis = 0; axis < 2; axis++)
                sites->items[pair->blob].miss[axis] = pair->pixel[axis] - pixel[axis];
    }
}

static bb_site_state judge(const follower *f, const bb_site *site) {
    const bb_spot *spot = &site->spot, *guide = site->guide < 0 ? NULL : &f->sites->items[site->guide].spot;
    const double depth = guide ? guide->depth : spot->depth;
    if (spot->is_round && spot->depth > LEAST_DEPTH * depth &&
        hypot(spot->offset[0], spot->offset[1]) < MOST_SPOT_SHIFT * f->own->spacing)
        return BB_SITE_SPOT;
    if (!spot->is_in_image)
        return BB_SITE_BEYOND_IMAGE;
    return guide && spot->depth < BARE_DEPTH * depth && fabs(spot->paper - guide->paper) < BARE_DEPTH * depth
               ? BB_SITE_BARE
               : BB_SITE_OTHER;
}

static void visit(const follower *f, int index) {
    bb_sites *sites = f->sites;
    bb_site *site = &sites->items[index];
    const double *place = sites->places.points[index];
    double pixel[2], map[4];
    site->state = BB_SITE_BEYOND_IMAGE;
    if (!bb_place_locally(&sites->placement, place, pixel, map))
        return;
    for (int axis = 0; axis < 2 && site->guide >= 0; axis++)
        pixel[axis] += site->miss[axis] = sites->items[site->guide].miss[axis];
    const double radius = fmin(site->radius, f->own->radius);
    site->spot =
        bb_measure_spot(f->level, f->sign, pixel, map, radius, fmax(0.7 * f->own->spacing, 1.6 * site->radius));
    if ((site->state = judge(f, site)) != BB_SITE_SPOT)
        return;
    for (size_t axis = 0; axis < 2; axis++) {
        const double shift = map[2 * axis] * site->spot.offset[0] + map[2 * axis + 1] * site->spot.offset[1];
        site->pixel[axis] = pixel[axis] + shift, site->miss[axis] += shift;
    }
    sites->pairs[sites->spot_count++] =
        (bb_pair){{place[0], place[1]}, {site->pixel[0], site->pixel[1]}, .deviation = 1, .blob = (size_t)index};
    for (int i = 0; i < 2 * f->own->period_count; i++) {
        const double *period = f->own->periods[i / 2], way = i % 2 ? -1 : 1;
        add_site(sites, (double[]){place[0] + way * period[0], place[1] + way * period[1]}, site->radius);
    }
    for (int other = 0; other < sites->places.count; other++)
        if (sites->items[other].state == BB_SITE_WAITING)
            offer_guide(sites, other, index);
}

/* The waiting site that is nearest to a spot, and of those to the start. -1 if none is near. */
static int next_site(const follower *f, const double start[2]) {
    const bb_sites *sites = f->sites;
    double least = INFINITY;
    int best = -1;
    for (int i = 0; i < sites->places.count; i++) {
        const bb_site *site = &sites->items[i];
        const double *place = sites->places.points[i],
                     away = bb_square(place[0] - start[0]) + bb_square(place[1] - start[1]);
        const double gap = sites->spot_count ? site->guide_gap : away;
        if (site->state == BB_SITE_WAITING && gap < bb_square(FARTHEST_GUIDE * f->own->spacing) &&
            gap + 0.1 * away < least)
            least = gap + 0.1 * away, best = i;
    }
    return best;
}

/* A grid matches every second or third spot of one that is denser. */
static bool is_denser(const follower *f) {
    static const double BETWEEN[][2] = {{0.5, 0},         {0, 0.5},          {0.5, 0.5}, {1. / 3, 0}, {0, 1. / 3},
                                        {1. / 3, 1. / 3}, {1. / 3, -1. / 3}, {0.4, 0.2}, {0.2, 0.4}};
    const bb_sites *sites = f->sites;
    const double(*periods)[2] = f->own->periods;
    const size_t tried = BB_MIN(sites->spot_count, (size_t)DENSITY_SAMPLES);
    for (size_t way = 0; way < BB_LENGTH(BETWEEN); way++) {
        size_t spots = 0;
        for (const bb_pair *pair = sites->pairs; pair != sites->pairs + tried; pair++) {
            double place[2], pixel[2], map[4];
            for (int axis = 0; axis < 2; axis++)
                place[axis] =
                    pair->board[axis] + BETWEEN[way][0] * periods[0][axis] + BETWEEN[way][1] * periods[1][axis];
            if (bb_point_set_find(&sites->places, place) >= 0 ||
                !bb_place_locally(&sites->placement, place, pixel, map))
                continue;
            const bb_site *site = &sites->items[pair->blob];
            pixel[0] += site->miss[0], pixel[1] += site->miss[1];
            const bb_spot spot =
                bb_measure_spot(f->level, f->sign, pixel, map, site->spot.radius, 2 * site->spot.radius);
            spots += spot.is_round && spot.depth > site->spot.depth / 2 &&
                     hypot(spot.offset[0], spot.offset[1]) < 0.08 * f->own->spacing;
        }
        if (2 * spots > tried)
            return true;
    }
    return false;
}

/* The corners of a square that the hypothesis is sure of. */
static bool start_from(const bb_hypothesis *hypothesis, const bb_board *board, bb_pair corners[START_POINTS]) {
    const bb_box whole = bb_whole_board(board);
    memcpy(corners, hypothesis->corners, sizeof hypothesis->corners);
    for (int i = 0; i < START_POINTS; i++) {
        corners[i].deviation = START_DEVIATION;
        if (hypothesis->count > 1)
            continue;
        bb_box_point(&whole, i == 1 || i == 2 ? 0.7 : 0.3, i > 1 ? 0.7 : 0.3, corners[i].board);
        if (!bb_place(&hypothesis->alignment.placement, corners[i].board, corners[i].pixel))
            return false;
    }
    return true;
}

bb_status bb_follow_pattern(const bb_search *search, bb_arena *scratch, const bb_hypothesis *hypothesis,
                            bb_sites *sites) {
    const bb_board *board = search->gallery->boards[hypothesis->board];
    follower f = {.own = search->gallery->self_similarity[hypothesis->board], .sites = sites};
    const int room = BB_MAX(ROOM_A_BLOB * f.own->blobs, LEAST_ROOM);
    bb_pair *corners;
    double start[2], half[2], pixel[2], map[4];
    BB_NEW(scratch, corners, START_POINTS + room);
    *sites = (bb_sites){.placement = bb_placement_blank(NULL, &board->info), .pairs = corners + START_POINTS};
    if (!start_from(hypothesis, board, corners))
        return BB_OK;
    bb_homography_through(corners, sites->placement.H);
    bb_bounds_of_pairs(corners, START_POINTS, start, half);
    if (!bb_place_locally(&sites->placement, start, pixel, map))
        return BB_OK;
    const double thinnest =
        fabs(map[0] * map[3] - map[1] * map[2]) / hypot(hypot(map[0], map[1]), hypot(map[2], map[3]));
    const int level =
        (int)bb_clamp(log2(thinnest * f.own->radius / LEAST_SPOT_PIXELS), 0, search->pyramid->layout.count - 1);
    BB_TRY(bb_host_level_read(search->arena, search->pyramid, level, search->host_levels));
    f.level = &search->host_levels->items[level], f.sign = bb_board_sign(board);
    BB_TRY(bb_point_set_open(scratch, room, TOLERANCE * f.own->spacing, &sites->places));
    BB_NEW(scratch, sites->items, room);
    for (int m = 0; m < f.own->map_count; m++) { /* a lattice's periods lead to all the other maps' sites */
        for (int i = 0; i < f.own->blobs && (m == 0 || f.own->period_count < 2); i++) {
            double place[2];
            bb_affine_apply(&f.own->maps[m], board->ranked[i].x, board->ranked[i].y, place);
            add_site(sites, place, bb_half_depth_radius(board, (size_t)i));
        }
    }
    for (size_t fitted = 2; sites->spot_count <= bb_most_spots(f.own->blobs);) {
        const int index = next_site(&f, start);
        if (index < 0)
            break;
        visit(&f, index);
        if (2 * sites->spot_count >= 3 * fitted)
            refit(sites), fitted = sites->spot_count;
    }
    refit(sites);
    sites->is_denser = f.own->period_count == 2 && is_denser(&f);
    return BB_OK;
}
