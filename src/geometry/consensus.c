#include "geometry/consensus.h"

#include <stdlib.h>

#include "geometry/centre_errors.h"
#include "geometry/minimal.h"

enum { LEAST_TRIALS = 100, MOST_TRIALS = 10000, LOCAL_ROUNDS = 3 };
static const double CONFIDENCE = 0.99;
static const double INLIER_PIXELS = 2.5;
static const double SPAN_RATIO =
    2.5; /* between two pairs of one board, for perspective and the errors of their sizes */
static const double OUTLIER_HALF_WIDTH = 5; /* pixels; the paper's a */

typedef struct {
    double error;
    size_t index;
} ranked_pair;

typedef struct {
    const bb_pair *pairs;
    const double *spans;
    size_t count;
    ranked_pair *ranked; /* scratch, as is `inliers` */
    bb_pair *inliers;
} sample_set;

double bb_marginal_score(size_t count, double squares, int freedoms) {
    const double half = (2.0 * (double)count - freedoms) / 2;
    /* Stirling's series for ln Gamma; lgamma writes to a global. */
    const double log_gamma = (half - 0.5) * log(half) - half + 0.5 * log(2 * BB_PI) + 1 / (12 * half);
    return log_gamma - half * log(BB_PI * (squares + 1e-12)) + 2.0 * (double)count * log(2 * OUTLIER_HALF_WIDTH);
}

static int by_error(const void *a, const void *b) {
    const ranked_pair *x = a, *y = b;
    return x->error != y->error ? BB_COMPARE(x->error, y->error) : BB_COMPARE(x->index, y->index);
}

static bool shares_an_end(const bb_pair *a, const bb_pair *b) {
    return (a->board[0] == b->board[0] && a->board[1] == b->board[1]) ||
           (a->pixel[0] == b->pixel[0] && a->pixel[1] == b->pixel[1]);
}

/* Leaves the one-to-one pairs within `limit` pixels in `ranked` and `inliers`, best first. */
static size_t gather(const sample_set *set, const bb_placement *placement, double limit) {
    size_t near = 0, kept = 0;
    for (size_t i = 0; i < set->count; i++) {
        set->ranked[near] = (ranked_pair){bb_squared_error(placement, &set->pairs[i]), i};
        near += set->ranked[near].error < limit * limit;
    }
    qsort(set->ranked, near, sizeof *set->ranked, by_error);
    for (size_t i = 0; i < near; i++) {
        const bb_pair *pair = &set->pairs[set->ranked[i].index];
        size_t earlier = 0;
        while (earlier < kept && !shares_an_end(pair, &set->inliers[earlier]))
            earlier++;
        if (earlier == kept) {
            set->ranked[kept] = set->ranked[i];
            set->inliers[kept++] = *pair;
        }
    }
    return kept;
}

/* Leaves the inliers that maximise the score at the front of the set's scratch, and returns how many they are. */
static size_t sweep(const sample_set *set, const bb_placement *placement, size_t least, double *score) {
    const size_t near = gather(set, placement, OUTLIER_HALF_WIDTH);
    size_t best = 0;
    double squares = 0;
    *score = -INFINITY;
    for (size_t count = 1; count <= near; count++) {
        squares += set->ranked[count - 1].error;
        const double value = count >= least ? bb_marginal_score(count, squares, (int)placement->model) : -INFINITY;
        best = value > *score ? count : best;
        *score = fmax(value, *score);
    }
    return best;
}

static size_t optimise_locally(const sample_set *set, bb_placement *placement) {
    size_t count = gather(set, placement, INLIER_PIXELS);
    for (int round = 0; round < LOCAL_ROUNDS && count > bb_minimal_size(placement); round++) {
        const bb_problem problem = bb_pairs_problem(set->inliers, count);
        *placement = bb_refine(&problem, placement).placement;
        count = gather(set, placement, INLIER_PIXELS);
    }
    return count;
}

/* The pairs that could be of one board with the first: near it, and of about its scale. */
static size_t list_near(const sample_set *set, size_t first, bb_pair *near) {
    const double *pixel = set->pairs[first].pixel, span = set->spans[first];
    size_t count = 0;
    for (size_t i = 0; i < set->count; i++)
        if (bb_square(set->pairs[i].pixel[0] - pixel[0]) + bb_square(set->pairs[i].pixel[1] - pixel[1]) < span * span &&
            set->spans[i] < SPAN_RATIO * span && span < SPAN_RATIO * set->spans[i])
            near[count++] = set->pairs[i];
    return count;
}

/* A small board has a dozen pairs among thousands, which uniform samples would never draw together. So the rest of a
 * sample is drawn from the pairs near its first (Myatt and others' NAPSAC, 2002). */
static size_t ransac(const sample_set *set, const bb_placement *blank, size_t least, bb_pair *near,
                     bb_placement *best) {
    const size_t size = bb_minimal_size(blank);
    uint64_t random = 0;
    size_t most = size;
    double trials = MOST_TRIALS;
    for (int trial = 0; trial < trials; trial++) {
        const size_t first = bb_random_next(&random) % set->count;
        sample_set local = *set;
        local.pairs = near, local.count = list_near(set, first, near);
        bb_pair sample[4] = {set->pairs[first]};
        if (local.count < least || !local.count)
            continue;
        for (size_t i = 1; i < size; i++)
            sample[i] = near[bb_random_next(&random) % local.count];
        bb_placement solutions[BB_MOST_SOLUTIONS];
        for (int s = 0, found = bb_solve_minimal(blank, sample, solutions); s < found; s++) {
            const size_t count =
                gather(&local, &solutions[s], INLIER_PIXELS) > most ? optimise_locally(set, &solutions[s]) : 0;
            if (count <= most)
                continue;
            most = count;
            *best = solutions[s];
            const double clean =
                (double)most / (double)set->count * pow(fmin((double)most / (double)local.count, 1), (double)size - 1);
            trials = most < least ? trials : bb_clamp(log(1 - CONFIDENCE) / log(1 - clean), LEAST_TRIALS, MOST_TRIALS);
        }
    }
    return most;
}

static bb_placement mirrored_about(const bb_placement *placement, const bb_pair *pairs, size_t count) {
    double centre[2] = {0};
    for (size_t i = 0; i < 2 * count; i++)
        centre[i % 2] += pairs[i / 2].board[i % 2] / (double)count;
    return bb_placement_mirrored(placement, centre);
}

static double variance_of(const bb_solution *solution, size_t count) {
    return BB_LEAST_CORRELATION * (solution->cost + 1e-9) / fmax(2.0 * (double)count - solution->placement.model, 1);
}

static const double NEGLIGIBLE_COST = 0.05; /* a fall that would move the fit by a fifth of a standard deviation */

bb_branches bb_branches_of_pairs(const bb_placement *start, const bb_pair *pairs, size_t count) {
    bb_problem problem = bb_pairs_problem(pairs, count);
    problem.negligible = NEGLIGIBLE_COST;
    bb_branches branches = {.best = bb_refine(&problem, start), .rival.cost = INFINITY};
    if (start->camera) {
        const bb_placement mirrored = mirrored_about(&branches.best.placement, pairs, count);
        branches.rival = bb_refine(&problem, &mirrored);
    }
    branches.variance = variance_of(branches.rival.cost < branches.best.cost ? &branches.rival : &branches.best, count);
    branches.margin = (branches.rival.cost - branches.best.cost) / branches.variance;
    bb_branches_order(&branches);
    return branches;
}

/* Alternates between the maximising inlier set and the fit to it. Returns the score. */
static double polish(const sample_set *set, bb_placement placement, size_t least, bb_solution *solution) {
    double score;
    *solution = (bb_solution){.placement = placement, .cost = INFINITY};
    for (int round = 0;; round++) {
        const bb_problem problem = bb_pairs_problem(set->inliers, sweep(set, &solution->placement, least, &score));
        if (round == LOCAL_ROUNDS || problem.terms == 0)
            return score;
        *solution = bb_refine(&problem, &solution->placement);
    }
}

bb_status bb_find_consensus(bb_arena *arena, const bb_placement *blank, const bb_pair *pairs, const double *spans,
                            size_t count, size_t least, bb_consensus *consensus) {
    *consensus = (bb_consensus){.branches = {.rival.cost = INFINITY, .margin = INFINITY}};
    sample_set set = {.pairs = pairs, .spans = spans, .count = count};
    bb_pair *near;
    BB_NEW(arena, near, count);
    BB_NEW(arena, set.ranked, count);
    BB_NEW(arena, set.inliers, count);
    BB_NEW(arena, consensus->inlier_indices, count);
    bb_placement placement = *blank;
    if (count < least || ransac(&set, blank, least, near, &placement) < least)
        return BB_OK;

    bb_branches *branches = &consensus->branches;
    const double score = polish(&set, placement, least, &branches->best);
    if (blank->camera) {
        const size_t supporters = gather(&set, &placement, INLIER_PIXELS);
        const bb_problem problem = bb_pairs_problem(set.inliers, supporters);
        placement = mirrored_about(&placement, set.inliers, supporters);
        branches->margin = 2 *
                           (score - polish(&set, bb_refine(&problem, &placement).placement, least, &branches->rival)) /
                           BB_LEAST_CORRELATION;
        bb_branches_order(branches);
    }
    consensus->inlier_count = sweep(&set, &branches->best.placement, least, &consensus->score);
    consensus->inliers = set.inliers;
    for (size_t i = 0; i < consensus->inlier_count; i++)
        consensus->inlier_indices[i] = set.ranked[i].index;
    branches->variance = variance_of(&branches->best, consensus->inlier_count);
    return BB_OK;
}
