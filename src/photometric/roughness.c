/* The centres' residuals are regressed on Legendre's polynomials. The cubic and quartic ones are beyond the field, so
 * they measure what it has missed. Relief moves a blob only along one direction of the image, and noise along both. */
#include "photometric/roughness.h"

#include "photometric/roll.h"
#include "shared.h"

enum { DEGREE = 4, SMOOTH = 6, TERMS = 15, ROUGH = TERMS - SMOOTH, LEAST_CENTRES = 12, MOST_CENTRES = 96 };

static const double MOST_RESIDUAL = 4; /* pixels; a blob further off is of an occluder's making */
static const double WAVY = 12;         /* rough terms this far above the scatter may be a roll that the field missed */

static const double NOISE_WEIGHT = 6, MOST_NARROWING = 0.6; /* the former in terms of the field */
/* An excess over the assumed variance counts so many times again. It is known from only six terms, for which Fisher's F
 * has twice the 95 % point of a known variance. And its causes, such as compression, are about twice as strong in the
 * lowest terms, which the pose absorbs. */
static const double EXCESS_TAIL = 3;

/* Relief goes on beyond these terms. If it is as strong up to the ninth degree, the variances of the slope and the
 * height at the centre are so many times theirs. */
static const double FINER_SLOPE = 26, FINER_HEIGHT = 4;

/* The prior on each term's relief is a mixture. A deviation is over the reach: 0.0017 is about 0.3 mm RMS on a 60 mm
 * board. The odds are against a smooth sheet. */
static const struct { double deviation, odds; } RELIEFS[] = {{0.0017, 0.01}, {0.005, 0.005}, {0.012, 0.001}};

typedef struct {
    double middle[2], half[2]; /* of the centres' bounds */
    double parallax[2];        /* pixels for each mm of relief */
    double factor[TERMS * TERMS], along[TERMS], across[TERMS];
    double scatter; /* the variance of what is left, over what the centres' deviations promise */
} regression;

static void legendre(const regression *r, const double point[2], double terms[TERMS]) {
    bb_legendre((point[0] - r->middle[0]) / r->half[0], (point[1] - r->middle[1]) / r->half[1], DEGREE, terms);
}

static bool set_parallax(const bb_placement *placement, regression *r) {
    double point[3], here[2], deeper[2];
    bb_place_in_space(placement, r->middle, point);
    const double step = 1e-3 * placement->reach, *R = placement->pose.R;
    if (!bb_lens_project(placement->camera, point, here) ||
        !bb_lens_project(placement->camera,
                         (double[]){point[0] + step * R[2], point[1] + step * R[5], point[2] + step * R[8]}, deeper))
        return false;
    r->parallax[0] = (deeper[0] - here[0]) / step + 1e-9, r->parallax[1] = (deeper[1] - here[1]) / step;
    return true;
}

/* Leaves `along` and `across` whitened. */
static bool regress(const bb_placement *placement, const bb_pair *centres, size_t count, regression *r) {
    *r = (regression){0};
    bb_bounds_of_pairs(centres, count, r->middle, r->half);
    if (!(r->half[0] > 0 && r->half[1] > 0 && set_parallax(placement, r)))
        return false;
    const double length = hypot(r->parallax[0], r->parallax[1]), c = r->parallax[0] / length,
                 s = r->parallax[1] / length;
    double squares = 0, used = 0;
    for (const bb_pair *centre = centres; centre < centres + count; centre++) {
        double pixel[2], terms[TERMS];
        if (!bb_place(placement, centre->board, pixel))
            continue;
        const double dx = centre->pixel[0] - pixel[0], dy = centre->pixel[1] - pixel[1];
        if (dx * dx + dy * dy > bb_square(MOST_RESIDUAL))
            continue;
        const double weight = 1 / bb_square(centre->deviation), along = c * dx + s * dy, across = c * dy - s * dx;
        legendre(r, centre->board, terms);
        bb_add_outer(r->factor, TERMS, terms, weight);
        for (int k = 0; k < TERMS; k++)
            r->along[k] += weight * terms[k] * along, r->across[k] += weight * terms[k] * across;
        squares += weight * (along * along + across * across), used++;
    }
    for (int k = 0; k < TERMS; k++)
        r->factor[k * TERMS + k] += 1 / bb_square(MOST_RESIDUAL);
    if (used < LEAST_CENTRES || !bb_cholesky(r->factor, TERMS))
        return false;
    bb_whiten(r->factor, TERMS, r->along);
    bb_whiten(r->factor, TERMS, r->across);
    for (int k = 0; k < TERMS; k++)
        squares -= bb_square(r->along[k]) + bb_square(r->across[k]);
    r->scatter = (fmax(squares, 0) + ROUGH) / (2 * fmax(used - TERMS, 0) + ROUGH);
    return true;
}

/* The posterior mean of a term's squared relief, in mm. */
static double relief_variance(const regression *r, double noise, double reach) {
    double log_odds[BB_LENGTH(RELIEFS)], most = 0;
    for (size_t i = 0; i < BB_LENGTH(RELIEFS); i++) {
        const double pixels = RELIEFS[i].deviation * reach * hypot(r->parallax[0], r->parallax[1]);
        double widening = 1, explained = 0;
        for (int k = SMOOTH; k < TERMS; k++) {
            const double ratio = 1 + bb_square(pixels * r->factor[k * TERMS + k]) / noise;
            widening *= ratio, explained += bb_square(r->along[k]) / noise * (1 - 1 / ratio);
        }
        log_odds[i] = log(RELIEFS[i].odds) + (explained - log(widening)) / 2;
        most = fmax(most, log_odds[i]);
    }
    double total = exp(-most), variance = 0;
    for (size_t i = 0; i < BB_LENGTH(RELIEFS); i++) {
        total += exp(log_odds[i] - most);
        variance += exp(log_odds[i] - most) * bb_square(RELIEFS[i].deviation * reach);
    }
    return variance / total;
}

/* The pose is of the plane that touches the centre, where each rough term has a height and a slope. */
static void add_relief(const regression *r, const bb_pose *pose, double variance, double doubt[36]) {
    double height[TERMS], right[TERMS], below[TERMS];
    const double step = 1e-4, *R = pose->R;
    legendre(r, r->middle, height);
    legendre(r, (double[]){r->middle[0] + step, r->middle[1]}, right);
    legendre(r, (double[]){r->middle[0], r->middle[1] + step}, below);
    for (int k = SMOOTH; k < TERMS; k++) {
        const double by_x = sqrt(FINER_SLOPE) * (right[k] - height[k]) / step,
                     by_y = sqrt(FINER_SLOPE) * (below[k] - height[k]) / step;
        double error[6];
        for (size_t i = 0; i < 3; i++) {
            error[i] = R[3 * i + 2] * (sqrt(FINER_HEIGHT) * height[k] - by_x * r->middle[0] - by_y * r->middle[1]);
            error[3 + i] = R[3 * i] * by_y - R[3 * i + 1] * by_x;
        }
        bb_add_outer(doubt, 6, error, variance);
    }
}

static double mean_square(const double whitened[TERMS]) {
    double sum = 0;
    for (int k = SMOOTH; k < TERMS; k++)
        sum += bb_square(whitened[k]);
    return sum / ROUGH;
}

/* The field's misfit and the centres' noise both measure the variance, and are pooled. Neither shows the bias of a
 * blur's model, so only a sharp image may come out better than was assumed. */
static void rescale(bb_branches *branches, double noise, double assumed) {
    const double spare = FIELD_SIZE - branches->best.placement.model, least = 1 - MOST_NARROWING / bb_square(assumed);
    const double pooled = fmax((branches->misfit + NOISE_WEIGHT * noise) / (spare + NOISE_WEIGHT), least);
    branches->margin /= fmax(noise / branches->variance, 1);
    branches->variance = pooled + EXCESS_TAIL * fmax(pooled - 1, 0);
}

/* Relief does not show across its own direction. */
static double noise_of(const regression *r) { return fmax(r->scatter, (r->scatter + mean_square(r->across)) / 2); }

double bb_excess_noise(const bb_placement *placement, const bb_pair *centres, size_t count, double assumed_noise) {
    regression r;
    if (!regress(placement, centres, BB_MIN(count, (size_t)MOST_CENTRES), &r))
        return 1;
    return 1 + (1 + EXCESS_TAIL) * fmax(noise_of(&r) / assumed_noise - 1, 0);
}

void bb_allow_for_roughness(const bb_pair *centres, size_t count, double assumed_noise, bb_branches *branches) {
    regression r;
    count = BB_MIN(count, (size_t)MOST_CENTRES);
    if (!branches->best.placement.camera || !regress(&branches->best.placement, centres, count, &r))
        return;
    const bool is_wavy = mean_square(r.along) + mean_square(r.across) > WAVY * r.scatter;
    if (bb_fit_roll(centres, count, is_wavy, branches))
        return;
    const bb_placement *placement = &branches->best.placement;
    const double noise = noise_of(&r), relief = relief_variance(&r, noise, placement->reach);
    rescale(branches, noise / assumed_noise, assumed_noise);
    add_relief(&r, &placement->pose, relief, branches->doubt);
}
