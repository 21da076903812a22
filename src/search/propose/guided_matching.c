/* Along each axis of the anchor's ellipse, the image position is a quadratic in the board position, which a Kalman
 * filter follows as neighbours are found. Board positions are in sigmas from the anchor. */
#include "search/propose/guided_matching.h"

#include "search/propose/constants.h"

enum { TERMS = 6, MOST_CONSIDERED = 8192, MOST_VISITS = 48, MOST_MISSES_RUNNING = 7 };

static const double CENTRE_ERROR = 0.14; /* of a blob's sigma */
static const double PIXEL_ERROR = 0.25;  /* pixels, on top of both */
static const double SCALE_ERROR = 0.25;  /* of the log of a seed's long axis */
static const double LENS_BLUR = 0.6;     /* square pixels */
static const double SMALLEST_SHARE = 0.4,
                    SMALLEST_PIXELS = 0.7;      /* of a neighbour's sigma: against the anchor's; long axis */
static const double FOUND = 0.55;               /* the chance that a neighbour has a seed */
static const double CLUTTER = 0.015;            /* seeds in a square sigma and a unit of log scale */
static const float LEAST_SQUARED_ERROR = 0.05F; /* variances; no pair counts as tighter */
static const double GATE = 3;                   /* standard deviations */

typedef struct {
    double direction[2], sigma; /* of this axis of the ellipse */
    double state[TERMS], covariance[TERMS][TERMS];
} axis_filter;

typedef struct {
    const bb_blob *blob;
    double x, y, size; /* in the anchor's sigmas */
    double difficulty; /* the square of distance over size: how poorly it can be told from its own neighbours */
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
        const double loose = bb_square(anchor->errors.shape) * (sigma * sigma + 0.3 * LENS_BLUR + 0.03 * major * major);
        const double turning[2] = {-f->state[2] * anchor->errors.turn, f->state[1] * anchor->errors.turn};
        for (int i = 0; i < 4; i++)
            f->covariance[1 + i / 2][1 + i % 2] = turning[i / 2] * turning[i % 2] + (i % 3 == 0) * loose;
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

static bool is_used(const bb_hypothesis *hypothesis, int seed) {
    for (size_t i = 0; i < hypothesis->count; i++)
        if (hypothesis->seeds[i] == seed)
            return true;
    return false;
}

/* The variances along the two axes that a blob of this size should be seen with. */
static void blurred_variances(const axis_filter filters[2], double size, double variances[2]) {
    for (int k = 0; k < 2; k++)
        variances[k] = size * size * (bb_square(filters[k].state[1]) + bb_square(filters[k].state[2])) + LENS_BLUR;
}

/* The log of a seed's size over the expected one. */
static double swelling_of(const bb_mapped_seed *seed, const double variances[2]) {
    return logf((seed->ellipse.xx + seed->ellipse.yy) / (float)(variances[0] + variances[1])) / 2;
}

typedef struct {
    const bb_mapped_seed *seed;     /* NULL if there is none */
    double ratio;                   /* how much likelier it is as this neighbour than as clutter */
    double swelling, squared_error; /* the latter in variances */
} counterpart;

/* The seed that best fits a prediction. `swelling` is that of the seeds found so far. */
static counterpart best_seed(const bb_seed_map *seeds, const bb_hypothesis *hypothesis, const axis_filter filters[2],
                             const prediction *p, double size, double swelling) {
    double reach[2], variances[2];
    for (int k = 0; k < 2; k++)
        reach[k] = GATE * sqrt(p->variance[0] * bb_square(filters[0].direction[k]) +
                               p->variance[1] * bb_square(filters[1].direction[k]));
    blurred_variances(filters, size, variances);
    const bb_mapped_seed *anchor = &seeds->items[hypothesis->seeds[0]];
    const double area = sqrt(variances[0] * variances[1]), scale = sqrt(area) * expf((float)swelling);
    double least = GATE * GATE;
    counterpart best = {0};
    bb_seed_walk walk = bb_seeds_around(seeds, p->pixel[0], p->pixel[1], reach[0], reach[1], scale / 2.2, scale * 2.2);
    for (const bb_mapped_seed *seed; (seed = bb_next_seed(&walk));) {
        double distance = bb_square(surprise_along(&filters[0], p, &seed->ellipse)) / p->variance[0] +
                          bb_square(surprise_along(&filters[1], p, &seed->ellipse)) / p->variance[1];
        if (distance >= least || seed->ellipse.polarity != anchor->ellipse.polarity)
            continue;
        const double own = swelling_of(seed, variances);
        const double squared_error = distance;
        distance += bb_square((seed->unresolved ? BB_MIN(own - swelling, 0) : own - swelling) / SCALE_ERROR);
        if (distance < least && !is_used(hypothesis, (int)(seed - seeds->items))) {
            least = distance;
            best = (counterpart){seed, 0, seed->unresolved ? BB_MIN(own, swelling) : own, squared_error};
        }
    }
    if (best.seed) {
        const double spread = pow(2 * BB_PI, 1.5) * sqrt(p->variance[0] * p->variance[1]) * SCALE_ERROR;
        best.ratio = FOUND * exp(-least / 2) / spread * area / CLUTTER;
    }
    return best;
}

/* The easiest neighbours, in order. */
static int list_neighbours(const bb_board *board, const bb_anchor *anchor, double major, neighbour *neighbours) {
    const bb_blob *centre = bb_board_ranked(board, anchor->rank);
    const double smallest = centre->sigma * fmax(SMALLEST_SHARE, fmin(SMALLEST_PIXELS / major, 0.8)),
                 scale = 1 / centre->sigma;
    int count = 0;
    for (size_t rank = 0; rank < BB_MIN(board->info.blob_count, (size_t)MOST_CONSIDERED); rank++) {
        const bb_blob *blob = bb_board_ranked(board, rank);
        if (blob->sigma < smallest)
            break;
        neighbour n = {blob, (blob->x - centre->x) * scale, (blob->y - centre->y) * scale, blob->sigma * scale, 0};
        n.difficulty = (n.x * n.x + n.y * n.y) / bb_square(BB_MIN(n.size, 2));
        if (rank == anchor->rank || (count == MOST_VISITS && n.difficulty >= neighbours[count - 1].difficulty))
            continue;
        count = BB_MIN(count + 1, MOST_VISITS);
        int place = count - 1;
        for (; place > 0 && neighbours[place - 1].difficulty > n.difficulty; place--)
            neighbours[place] = neighbours[place - 1];
        neighbours[place] = n;
    }
    return count;
}

static void add_pair(bb_hypothesis *hypothesis, const bb_board *board, const bb_blob *blob, const bb_ellipse *seen,
                     int seed) {
    const double deviation = sqrt(bb_square(CENTRE_ERROR * bb_ellipse_scale(seen)) + bb_square(PIXEL_ERROR));
    hypothesis->pairs[hypothesis->count] = (bb_pair){.board = {blob->x, blob->y},
                                                     .pixel = {seen->x, seen->y},
                                                     .deviation = deviation,
                                                     .blob = board->by_size[blob - board->ranked]};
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
        hypothesis->corners[i] = (bb_pair){.board = {centre->x + x * centre->sigma, centre->y + y * centre->sigma},
                                           .pixel = {p.pixel[0], p.pixel[1]},
                                           .deviation = sqrt(p.variance[0] + p.variance[1])};
    }
}

void bb_guided_match(const bb_search *search, const bb_seed_map *seeds, const bb_anchor *anchor,
                     bb_hypothesis *hypothesis) {
    const bb_board *board = search->gallery->boards[anchor->board];
    const bb_blob *centre = bb_board_ranked(board, anchor->rank);
    const bb_pyramid *image = search->pyramid;
    axis_filter filters[2];
    neighbour neighbours[MOST_VISITS];
    start_filters(anchor, search->camera ? bb_lens_focal(search->camera) : 0.6 * BB_MAX(image->width, image->height),
                  filters);
    const int count = list_neighbours(board, anchor, filters[0].sigma, neighbours);
    *hypothesis = (bb_hypothesis){.board = anchor->board, .anchor = seeds->items[anchor->seed].ellipse};
    add_pair(hypothesis, board, centre, &anchor->ellipse, anchor->seed);

    /* Overexposure, dot gain and blur change the size of all seeds alike, so that change is followed too. */
    double score = 0, tightness = 0, variances[2];
    blurred_variances(filters, 1, variances);
    double swelling =
        seeds->items[anchor->seed].unresolved ? 0 : swelling_of(&seeds->items[anchor->seed], variances) / 2;
    for (int visit = 0, misses = 0; visit < count && misses < MOST_MISSES_RUNNING && hypothesis->count < BB_MOST_PAIRS;
         visit++) {
        const neighbour next = neighbours[visit];
        const prediction p = predict(anchor, filters, next.x, next.y, next.size);
        if (!bb_in_image(image, p.pixel))
            continue;
        const counterpart found = best_seed(seeds, hypothesis, filters, &p, next.size, swelling);
        score += log(1 - FOUND + found.ratio);
        hypothesis->guided_score = BB_MAX(hypothesis->guided_score, score);
        misses = found.ratio > 1 ? 0 : misses + 1;
        if (found.ratio > 1) {
            tightness -= logf((float)found.squared_error + LEAST_SQUARED_ERROR);
            update(filters, &p, &found.seed->ellipse);
            add_pair(hypothesis, board, next.blob, &found.seed->ellipse, (int)(found.seed - seeds->items));
            swelling += (found.swelling - swelling) / (double)(hypothesis->count + 1);
        }
    }
    hypothesis->odds = HYPOTHESIS_PRIOR + GUIDED_ODDS * BB_MIN(hypothesis->guided_score, MOST_GUIDED_SCORE) +
                       TIGHTNESS_ODDS * tightness;
    if (bb_board_has_discs(board)) /* blur may explain discs that seem too large, but not ones that seem too small */
        hypothesis->alignment.appearance.printer = (float)fmin(2 * swelling, 0);
    predict_corners(anchor, centre, filters, hypothesis);
}

bb_anchor bb_anchor_of_map(const bb_seed_map *seeds, int seed, size_t board, size_t rank, const double map[4]) {
    /* A map is a symmetric one after a rotation, whose angle is this. */
    bb_anchor anchor = {seed,       board, rank, seeds->items[seed].ellipse, atan2(map[2] - map[1], map[0] + map[3]),
                        HASH_ERRORS};
    bb_ellipse_set_shape(&anchor.ellipse, map, 1);
    return anchor;
}
