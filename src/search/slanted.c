#include "search/slanted.h"

#include "features/warps.h"
#include "search/neighbour.h"

static const double GRAZING_TILT = 2.5;   /* 66 degrees */
static const double STEEPEST_WARP = 5;    /* the lens's blur keeps blobs from getting any thinner */
static const double LONGEST_REACH = 400;  /* warped pixels */
static const double SEED_SHORTFALL = 1.2; /* of such a seed's long axis, as measured on simulated frames */
static const double SMALLEST_SEED = 1;    /* pixels along the long axis; the warp shows noise below this */

static bool covers(const bb_slant *slant, const double pixel[2]) {
    const double dx = pixel[0] - slant->centre[0], dy = pixel[1] - slant->centre[1];
    return fabs(dx * slant->along[0] + dy * slant->along[1]) < slant->reach[0] &&
           fabs(dy * slant->along[0] - dx * slant->along[1]) < slant->reach[1];
}

static bool slant_of(const bb_finding *finding, bb_slant *slant) {
    const bb_placement *placement = bb_finding_placement(finding);
    double map[4];
    bb_ellipse board;
    if (!bb_place_locally(placement, (double[]){0, 0}, slant->centre, map))
        return false;
    bb_ellipse_set_shape(&board, map, BB_NEIGHBOURHOOD * placement->reach);
    const double angle = bb_ellipse_angle(&board), major = bb_ellipse_major(&board),
                 tilt = bb_square(major / bb_ellipse_scale(&board));
    slant->along[0] = cos(angle);
    slant->along[1] = sin(angle);
    slant->tilt = fmin(tilt, STEEPEST_WARP);
    slant->reach[0] = bb_clamp(major, BB_SMALLEST_IMAGE * tilt, LONGEST_REACH * slant->tilt / BB_UPSAMPLING);
    slant->reach[1] =
        bb_clamp(1.5 * major / tilt, BB_SMALLEST_IMAGE, LONGEST_REACH / BB_UPSAMPLING); /* the near side spreads */
    return tilt > GRAZING_TILT && tilt < BB_THINNEST_BLOB;
}

size_t bb_list_slants(const bb_search *search, bb_slant slants[BB_MOST_SLANTS]) {
    for (size_t count = 0; count < BB_MOST_SLANTS; count++) {
        double widest = 0;
        for (size_t f = 0; f < search->findings->count; f++) {
            bb_slant slant;
            bool wanted = slant_of(&search->findings->items[f], &slant) && slant.reach[0] * slant.reach[1] > widest;
            for (size_t earlier = 0; earlier < count && wanted; earlier++)
                wanted = !covers(&slants[earlier], slant.centre);
            if (wanted) {
                slants[count] = slant;
                widest = slant.reach[0] * slant.reach[1];
            }
        }
        if (widest == 0)
            return count;
    }
    return BB_MOST_SLANTS;
}

bb_status bb_candidates_on_slant(const bb_search *search, const bb_slant *slant, bb_candidates *candidates) {
    const int width = (int)(2 * slant->reach[0] * BB_UPSAMPLING / slant->tilt),
              height = (int)(2 * slant->reach[1] * BB_UPSAMPLING);
    const bb_warp warp = bb_warp_around(slant->centre, slant->along, slant->tilt, width, height);
    bb_pyramid warped;
    bb_ellipses seeds;
    bb_ellipse *shapes;
    bb_pyramid_warp(search->pyramid, warp, width, height, &warped);
    BB_TRY(bb_find_seeds(search->arena, &warped, search->gallery->kinds, &seeds));
    BB_NEW(search->arena, shapes, seeds.count);
    size_t kept = 0;
    for (size_t i = 0; i < seeds.count; i++) {
        const bb_ellipse seed = bb_unwarp(&warp, &seeds.items[i]);
        shapes[kept] = seed;
        bb_ellipse_enlarge(&shapes[kept], SEED_SHORTFALL);
        if (bb_ellipse_major(&seed) > SMALLEST_SEED && bb_in_image(search->pyramid, (double[]){seed.x, seed.y}) &&
            bb_shape_from_neighbour(search->findings, &shapes[kept]) > 0)
            seeds.items[kept++] = seed;
    }
    seeds.count = kept;
    return bb_candidates_of(search, seeds, shapes, candidates);
}
