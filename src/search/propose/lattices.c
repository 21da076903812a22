#include "search/propose/lattices.h"

#include "search/propose/constants.h"

static const double SAME_SIZE = 1.4, LEAST_SINE = 0.5;
static const double MOST_STRAIN = 1.7; /* between a seed's ellipse and the one that a grid's spacing gives it */

/* The steps to the two nearest like neighbours that are not in a line, as rows. */
static bool nearest_steps(const bb_neighbourhood *neighbours, double steps[4]) {
    for (size_t row = 0; row < 2; row++) {
        double least = INFINITY;
        for (int i = 0; i < neighbours->count; i++) {
            const double x = neighbours->x[i], y = neighbours->y[i], length = hypot(x, y);
            const bool is_new =
                row == 0 || fabs(steps[0] * y - steps[1] * x) > LEAST_SINE * length * hypot(steps[0], steps[1]);
            if (is_new && length < least && fabsf(logf(neighbours->size[i])) < log(SAME_SIZE))
                least = length, steps[2 * row] = x, steps[2 * row + 1] = y;
        }
        if (!isfinite(least))
            return false;
    }
    return true;
}

/* From the board, in sigmas of its blobs, to the seed's unit circle. Of the ways to pair the steps with the periods,
 * it takes the one that is nearest to a rotation. */
static bool map_of(const bb_self_similarity *own, double sigma, const double steps[4], double map[4]) {
    const double periods[4] = {own->periods[0][0] / sigma, own->periods[0][1] / sigma, own->periods[1][0] / sigma,
                               own->periods[1][1] / sigma};
    double least = INFINITY;
    for (size_t way = 0; way < 4; way++) {
        const double *a = steps + 2 * (way % 2), *b = steps + 2 * (1 - way % 2), sign = way < 2 ? 1 : -1;
        double m[4]; /* transposed */
        bb_divide_2x2(periods, (double[]){a[0], a[1], sign * b[0], sign * b[1]}, m);
        const double round = bb_rotation_scale(m), oval = bb_shear(m);
        if (round + oval < MOST_STRAIN && round - oval > 1 / MOST_STRAIN && oval < least)
            least = oval, map[0] = m[0], map[1] = m[2], map[2] = m[1], map[3] = m[3];
    }
    return isfinite(least);
}

bool bb_match_lattices(const bb_search *search, const bb_seed_map *seeds, int seed, const double root[4],
                       const bb_neighbourhood *neighbours, bb_hypothesis *hypothesis) {
    const bb_gallery *gallery = search->gallery;
    double steps[4] = {0}, unit[4], map[4];
    if (!(gallery->widest_spacing > 0 && nearest_steps(neighbours, steps)))
        return false;
    for (const uint32_t *b = gallery->order; b != gallery->order + gallery->board_count; b++) {
        const bb_self_similarity *own = gallery->self_similarity[*b];
        const bb_board *board = gallery->boards[*b];
        if (!own || own->period_count < 2 || bb_board_sign(board) != seeds->items[seed].ellipse.polarity ||
            !map_of(own, board->ranked[own->central].sigma, steps, unit))
            continue;
        bb_hypothesis tried;
        bb_multiply(root, unit, 2, 2, 2, map);
        const bb_anchor anchor = bb_anchor_of_map(seeds, seed, *b, own->central, map);
        bb_guided_match(search, seeds, &anchor, &tried);
        tried.odds += HASH_ODDS * SURE_HASH_SCORE;
        if (tried.count >= LEAST_LATTICE_PAIRS && (!hypothesis->count || tried.odds > hypothesis->odds))
            *hypothesis = tried;
    }
    return hypothesis->count > 0;
}
