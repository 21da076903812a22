/* Along each axis of the anchor's ellipse, the image position is a quadratic in the board position, which a Kalman
 * filter follows as neighbours are found. Board positions are in sigmas from the anchor. */
#include "search/grow.h"

enum { TERMS = 6, MOST_NEIGHBOURS = 160, MOST_VISITS = 48, MOST_MISSES_RUNNING = 7 };

static const double SHAPE_ERROR = 0.14;  /* of a fitted ellipse's axis */
static const double PLANE_ERROR = 0.03;  /* of an axis that a known plane gives */
static const double TURN_ERROR = 0.12;   /* radians */
static const double CENTRE_ERROR = 0.14; /* of a blob's sigma */
static const double PIXEL_ERROR = 0.25;  /* pixels, on top of both */
static const double SCALE_ERROR = 0.25;  /* of the log of a seed's long axis */
static const double LENS_BLUR = 0.6;     /* square pixels */
static const double SMALLEST_SHARE = 0.4,
                    SMALLEST_PIXELS = 0.7; /* of a neighbour's sigma: against the anchor's; long axis */
static const double FOUND = 0.55;          /* the chance that a neighbour has a seed */
static const double CLUTTER = 0.015;       /* seeds in a square sigma and a unit of log scale */
static const double GATE = 3;              /* standard deviations */

typedef struct {
    double direction[2], sigma; /* of this axis of the ellipse */
    double state[TERMS], covariance[TERMS][TERMS];
} axis_filter;

typedef struct {
    const bb_blob *blob;
    double x, y, size; /* in the anchor's sigmas */
    double difficulty; /* distance over size: how poorly it can be told from its own neighbours */
} neighbour;

typedef struct {
    double offset[2], variance[2]; /* from the anchor, along the ellipse's axes */
    double gain[2][TERMS];         /* covariance times the terms */
    double pixel[2];
} prediction;

static void start_filters(const bb_anchor *anchor, double focal, axis_filter filters[2]) {
    const bb_ellipse *e = &anchor->ellipse;
    const double angle = bb_ellipse_angle(e), major = bb_ellipse_major(e);
    for (int k = 0; k < 2; k++) {
        const double turn = angle + k * BB_PI / 2, sigma = k ? bb_square(bb_ellipse_scale(e)) / major : major;
        const double along = turn - anchor->rotation; /* this axis, on the board */
        axis_filter *f = &filters[k];
        *f = (axis_filter){{cos(turn), sin(turn)}, sigma, {0, sigma * cos(along), sigma * sin(along)}, {{0}}};
        f->covariance[0][0] = bb_square(CENTRE_ERROR * sigma) + bb_square(PIXEL_ERROR);
        f->covariance[1][1] = f->covariance[2][2] =
            bb_square(SHAPE_ERROR) * (sigma * sigma + 0.3 * LENS_BLUR + 0.03 * major * major);
        if (anchor->exact) {
            const double turning[2] = {-f->state[2], f->state[1]};
            for (int i = 0; i < 4; i++)
                f->covariance[1 + i / 2][1 + i % 2] = bb_square(TURN_ERROR) * turning[i / 2] * turning[i % 2] +
                                                      (i % 3 == 0) * bb_square(PLANE_ERROR * sigma);
        }
        /* Perspective: a sigma is major / focal of the board's distance. A bent sheet curves a little more. */
        for (int t = 3; t < TERMS; t++)
            f->covariance[t][t] = bb_square((sigma + 0.2 * major) * (0.7 * major / focal + 3e-4));
    }
}

static prediction predict(const bb_anchor *anchor, const axis_filter filters[2], double x, double y, double size) {
    const double terms[TERMS] = {1, x, y, x * x, x * y, y * y};
    prediction p = {.pixel = {anchor->ellipse.x, anchor->ellipse.y}};
    for (int k = 0; k < 2; k++) {
        const axis_filter *f = &filters[k];
        const double cubic =
            f->covariance[3][3] / f->sigma * (x * x + y * y) * sqrt(x * x + y * y); /* the first term left out */
        p.variance[k] = bb_square(CENTRE_ERROR * size * f->sigma) + bb_square(PIXEL_ERROR) + cubic * cubic;
        for (int t = 0; t < TERMS; t++) {
            for (int s = 0; s < TERMS; s++)
                p.gain[k][t] += f->covariance[t][s] * terms[s];
            p.variance[k] += p.gain[k][t] * terms[t];
            p.offset[k] += f->state[t] * terms[t];
        }
        p.pixel[0] += p.offset[k] * f->direction[0];
        p.pixel[1] += p.offset[k] * f->direction[1];
    }
    return p;
}

static double surprise_along(const axis_filter *f, const prediction *p, const bb_ellipse *seed) {
    return (seed->x - p->pixel[0]) * f->direction[0] + (seed->y - p->pixel[1]) * f->direction[1];
}

static void update(axis_filter filters[2], const prediction *p, const bb_ellipse *seed) {
    for (int k = 0; k < 2; k++) {
        const double surprise = surprise_along(&filters[k], p, seed);
        for (int t = 0; t < TERMS; t++) {
            filters[k].state[t] += p->gain[k][t] * surprise / p->variance[k];
            for (int s = 0; s < TERMS; s++)
                filters[k].covariance[t][s] -= p->gain[k][t] * p->gain[k][s] / p->variance[k];
        }
    }
}

static bool is_used(const bb_hypothesis *hypothesis, size_t seed) {
    for (size_t i = 0; i < hypothesis->count; i++)
        if (hypothesis->seeds[i] == seed)
            return true;
    return false;
}

/* The seed that best fits a prediction, or -1, and how much likelier it is as this neighbour than as clutter. */
static int best_seed(const bb_candidates *candidates, const bb_hypothesis *hypothesis, const axis_filter filters[2],
                     const prediction *p, double size, double *ratio) {
    double reach[2], blurred[2];
    for (int k = 0; k < 2; k++) {
        reach[k] = GATE * sqrt(p->variance[0] * bb_square(filters[0].direction[k]) +
                               p->variance[1] * bb_square(filters[1].direction[k]));
        blurred[k] = sqrt(bb_square(size / candidates->enlargement) *
                              (bb_square(filters[k].state[1]) + bb_square(filters[k].state[2])) +
                          LENS_BLUR);
    }
    const float polarity = candidates->seeds.items[hypothesis->seeds[0]].polarity;
    const double expected = blurred[0] * blurred[0] + blurred[1] * blurred[1];
    double least = GATE * GATE;
    int best = -1;
    bb_grid_walk walk = bb_grid_around(&candidates->grid, p->pixel[0], p->pixel[1], reach[0], reach[1]);
    for (int i; (i = bb_grid_next(&walk)) >= 0;) {
        const bb_ellipse *seed = &candidates->seeds.items[i];
        double distance = bb_square(surprise_along(&filters[0], p, seed)) / p->variance[0] +
                          bb_square(surprise_along(&filters[1], p, seed)) / p->variance[1];
        if (distance >= least || seed->polarity != polarity || candidates->states[i] == BB_CLAIMED)
            continue;
        distance += bb_square(log((seed->xx + seed->yy) / expected) / 2 / SCALE_ERROR);
        if (distance < least && !is_used(hypothesis, (size_t)i)) {
            least = distance;
            best = i;
        }
    }
    const double density =
        exp(-least / 2) / (pow(2 * BB_PI, 1.5) * sqrt(p->variance[0] * p->variance[1]) * SCALE_ERROR);
    *ratio = best < 0 ? 0 : FOUND * density * blurred[0] * blurred[1] / CLUTTER;
    return best;
}

static int list_neighbours(const bb_board *board, const bb_anchor *anchor, double major, neighbour *neighbours) {
    const bb_blob *centre = bb_board_ranked(board, anchor->rank);
    const double smallest = centre->sigma * fmax(SMALLEST_SHARE, fmin(SMALLEST_PIXELS / major, 0.8)), hardest = 40;
    int count = 0;
    for (size_t rank = 0; rank < board->info.blob_count && count < MOST_NEIGHBOURS; rank++) {
        const bb_blob *blob = bb_board_ranked(board, rank);
        if (blob->sigma < smallest)
            break;
        neighbour n = {blob, (blob->x - centre->x) / centre->sigma, (blob->y - centre->y) / centre->sigma,
                       blob->sigma / centre->sigma, 0};
        n.difficulty = sqrt(n.x * n.x + n.y * n.y) / fmin(n.size, 2);
        if (rank != anchor->rank && n.difficulty < hardest)
            neighbours[count++] = n;
    }
    return count;
}

static neighbour take_easiest(neighbour *neighbours, int *count) {
    int easiest = 0;
    for (int i = 1; i < *count; i++)
        easiest = neighbours[i].difficulty < neighbours[easiest].difficulty ? i : easiest;
    const neighbour taken = neighbours[easiest];
    neighbours[easiest] = neighbours[--*count];
    return taken;
}

static void add_pair(bb_hypothesis *hypothesis, const bb_blob *blob, const bb_ellipse *seen, size_t seed) {
    hypothesis->pairs[hypothesis->count] =
        (bb_pair){{blob->x, blob->y}, {seen->x, seen->y}, hypot(CENTRE_ERROR * bb_ellipse_scale(seen), PIXEL_ERROR)};
    hypothesis->seeds[hypothesis->count++] = seed;
}

static void predict_corners(const bb_anchor *anchor, const bb_blob *centre, const axis_filter filters[2],
                            bb_hypothesis *hypothesis) {
    double mean[2] = {0}, squares = 0;
    for (size_t i = 0; i < 2 * hypothesis->count; i++) {
        const double offset = (hypothesis->pairs[i / 2].board[i % 2] - (i % 2 ? centre->y : centre->x)) / centre->sigma;
        mean[i % 2] += offset / (double)hypothesis->count;
        squares += offset * offset / (double)hypothesis->count;
    }
    const double half_side = sqrt(fmax((squares - mean[0] * mean[0] - mean[1] * mean[1]) / 2, 4));
    for (int i = 0; i < 4; i++) {
        const double x = mean[0] + (i == 1 || i == 2 ? half_side : -half_side),
                     y = mean[1] + (i < 2 ? -half_side : half_side);
        const prediction p = predict(anchor, filters, x, y, 1);
        hypothesis->corners[i] = (bb_pair){{centre->x + x * centre->sigma, centre->y + y * centre->sigma},
                                           {p.pixel[0], p.pixel[1]},
                                           sqrt(p.variance[0] + p.variance[1])};
    }
}

void bb_grow(const bb_search *search, const bb_candidates *candidates, const bb_anchor *anchor,
             bb_hypothesis *hypothesis) {
    const bb_board *board = search->gallery->boards[anchor->board];
    const bb_blob *centre = bb_board_ranked(board, anchor->rank);
    const bb_pyramid *image = search->pyramid;
    axis_filter filters[2];
    neighbour neighbours[MOST_NEIGHBOURS];
    start_filters(anchor, search->camera ? search->camera->fx : 0.6 * BB_MAX(image->width, image->height), filters);
    int left = list_neighbours(board, anchor, filters[0].sigma, neighbours);
    hypothesis->board = anchor->board;
    hypothesis->count = 0;
    hypothesis->growth = 0;
    add_pair(hypothesis, centre, &anchor->ellipse, anchor->seed);

    double score = 0;
    for (int visit = 0, misses = 0;
         visit < MOST_VISITS && left > 0 && misses < MOST_MISSES_RUNNING && hypothesis->count < BB_MOST_GROWN;
         visit++) {
        const neighbour next = take_easiest(neighbours, &left);
        const prediction p = predict(anchor, filters, next.x, next.y, next.size);
        if (!(p.pixel[0] > 0 && p.pixel[1] > 0 && p.pixel[0] < image->width && p.pixel[1] < image->height))
            continue;
        double ratio;
        const int seed = best_seed(candidates, hypothesis, filters, &p, next.size, &ratio);
        score += log(1 - FOUND + ratio);
        hypothesis->growth = fmax(hypothesis->growth, score);
        misses = ratio > 1 ? 0 : misses + 1;
        if (ratio > 1) {
            update(filters, &p, &candidates->seeds.items[seed]);
            add_pair(hypothesis, next.blob, &candidates->seeds.items[seed], (size_t)seed);
        }
    }
    predict_corners(anchor, centre, filters, hypothesis);
}
