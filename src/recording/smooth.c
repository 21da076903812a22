/* Smooths a recording: an adjustment of all its poses, whose jerk is white noise of a strength that is learnt for each
 * axis (MacKay, 1992). Only the part of a pose's error that changes from frame to frame can average out, so that part
 * is measured first, and the rest is kept whole. */
#include <string.h>

#include "adjust/poses.h"
#include "base/sort.h"
#include "recording/recording.h"

enum { LEAST_POSES = 8, ROUNDS = 10, NEIGHBOURS = 3 };
static const double LEAST_NOISE = 0.01; /* of a variance */
static const double LEAST_JERK = 1e-3;  /* of the noise's, which keeps the smoothing to about 30 frames */
static const double MEDIAN_SQUARE = 0.455;

/* The third divided difference of four poses. */
typedef struct {
    bb_residual residual;
    double weights[4];
    const double *deviations;
} jerk;

typedef struct {
    const bb_recording *recording;
    bb_variable *nodes;      /* the poses, and then one that stays the identity */
    bb_pose_estimate *noisy; /* with the covariances that average out */
    jerk *jerks;
    size_t jerk_count;
    double deviations[6], least[6];
    bb_solver solver;
} smoothing;

static void difference(const jerk *j, double sum[6]) {
    double step[6];
    memset(sum, 0, 6 * sizeof *sum);
    for (int i = 0; i < 4; i++) {
        bb_pose_step(&j->residual.ends[1]->value.pose, &j->residual.ends[i]->value.pose, step);
        for (int k = 0; k < 6; k++)
            sum[k] += j->weights[i] * step[k];
    }
}

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    const jerk *j = (jerk *)residual;
    difference(j, values);
    for (size_t k = 0; k < 6; k++) {
        values[k] /= j->deviations[k];
        for (int i = 0; i < 4 && slopes; i++)
            bb_slopes_by(residual, slopes, k, i)[k] = j->weights[i] / j->deviations[k];
    }
}

static double gain_of(const jerk *j) { return sqrt(bb_dot(j->weights, j->weights) + bb_square(j->weights[3])); }

static bb_status add_jerks(bb_arena *arena, smoothing *s) {
    BB_NEW(arena, s->jerks, s->jerk_count = s->recording->count - 3);
    for (size_t n = 0; n < s->jerk_count; n++) {
        const double *times = s->recording->times + n;
        jerk *j = &s->jerks[n];
        *j = (jerk){{.evaluate = evaluate, .terms = 1, .rows = 6, .variance = 1, .robust = 36, .share = 1},
                    .deviations = s->deviations};
        for (int i = 0; i < 4; i++) {
            j->residual.ends[i] = &s->nodes[n + i], j->weights[i] = sqrt(times[3] - times[0]);
            for (int other = 0; other < 4; other++)
                j->weights[i] /= other == i ? 1 : times[i] - times[other];
        }
    }
    return BB_OK;
}

/* Depth comes first, since the errors that last lie mostly along it, and would otherwise seem part of the other axes.
 */
static const int ORDER[6] = {2, 3, 4, 5, 0, 1};

static void factor_in_order(const double covariance[36], double factor[36]) {
    for (int i = 0; i < 36; i++)
        factor[i] = covariance[6 * ORDER[i / 6] + ORDER[i % 6]];
    bb_cholesky(factor, 6);
}

/* With a covariance L L^T, the noise is L A L^T, where A is the diagonal of shares that the differences show. */
static bb_status split_errors(bb_arena *arena, smoothing *s) {
    const size_t count = s->jerk_count;
    double *squares, *noises, shares[6], factor[36], sum[6];
    BB_NEW(arena, squares, 6 * count);
    BB_NEW(arena, noises, count);
    for (size_t n = 0; n < count; n++) {
        double step[6];
        factor_in_order(s->recording->poses[n + 1].covariance, factor);
        difference(&s->jerks[n], step);
        for (int k = 0; k < 6; k++)
            sum[k] = step[ORDER[k]];
        bb_whiten(factor, 6, sum);
        for (size_t k = 0; k < 6; k++)
            squares[k * count + n] = bb_square(sum[k] / gain_of(&s->jerks[n]));
    }
    for (size_t k = 0; k < 6; k++)
        shares[k] = fmin(fmax(bb_median(squares + k * count, count) / MEDIAN_SQUARE, LEAST_NOISE), 1);
    for (size_t n = 0; n < s->recording->count; n++) {
        factor_in_order(s->recording->poses[n].covariance, factor);
        s->noisy[n].pose = s->recording->poses[n].pose;
        for (int k = 0; k < 6; k++) {
            for (int row = 0; row < 6; row++)
                sum[ORDER[row]] = row < k ? 0 : factor[6 * row + k];
            bb_add_outer(s->noisy[n].covariance, 6, sum, shares[k]);
        }
    }
    for (size_t k = 0; k < 6; k++) {
        for (size_t n = 0; n < count; n++)
            noises[n] = sqrt(s->noisy[n].covariance[7 * k]) * gain_of(&s->jerks[n]);
        s->deviations[k] = bb_median(noises, count), s->least[k] = LEAST_JERK * s->deviations[k];
    }
    return BB_OK;
}

/* An ambiguous pose says nothing along the turn to its alternative. */
static bb_status add_poses(bb_arena *arena, smoothing *s) {
    const size_t count = s->recording->count;
    bb_pose_estimate *widened;
    bb_rig_sighting *sightings;
    bb_edge *edges;
    BB_NEW(arena, widened, count);
    BB_NEW(arena, sightings, count);
    BB_NEW(arena, edges, count);
    for (size_t n = 0; n < count; n++) {
        double gap[6] = {0};
        if (s->recording->poses[n].ambiguous)
            bb_pose_step(&s->noisy[n].pose, &s->recording->poses[n].alternative, gap);
        widened[n] = s->noisy[n], sightings[n].estimate = &widened[n];
        bb_add_outer(widened[n].covariance, 6, gap, 1);
        BB_TRY(bb_edge_open(&sightings[n], n, &edges[n]));
        bb_edge_attach(&edges[n], s->nodes, n, count);
        BB_TRY(bb_solver_free_variable(arena, &s->solver, &s->nodes[n]));
        BB_TRY(bb_solver_add(arena, &s->solver, &edges[n].residual));
        if (n < s->jerk_count)
            BB_TRY(bb_solver_add(arena, &s->solver, &s->jerks[n].residual));
    }
    return BB_OK;
}

/* Each variance becomes the sum of its squares, over the number of them that the data determine. */
static void learn_jerk(smoothing *s) {
    double squares[6] = {0}, determined[6] = {0}, sum[6];
    for (size_t n = 0; n < s->jerk_count; n++) {
        const double *weights = s->jerks[n].weights;
        difference(&s->jerks[n], sum);
        for (int k = 0; k < 6; k++) {
            double variance = 0;
            for (size_t i = 0; i < 16; i++)
                variance +=
                    weights[i / 4] * weights[i % 4] * bb_sparse_at(&s->solver.matrix, n + i / 4, k, n + i % 4, k);
            squares[k] += bb_square(sum[k]), determined[k] += fmax(1 - variance / bb_square(s->deviations[k]), 0);
        }
    }
    for (int k = 0; k < 6; k++)
        s->deviations[k] = fmax(sqrt(squares[k] / fmax(determined[k], 0.5)), s->least[k]);
}

/* A jolt that the smoothing has rounded off shows as a run of residuals to one side, which the covariance takes in. */
static void describe(const smoothing *s, size_t n, bb_pose_estimate *smoothed) {
    const bb_pose_estimate *given = &s->recording->poses[n];
    double mean[6] = {0}, step[6];
    *smoothed = *given;
    smoothed->pose = s->nodes[n].value.pose;
    for (size_t i = BB_MAX(n, NEIGHBOURS) - NEIGHBOURS; i < BB_MIN(n + NEIGHBOURS + 1, s->recording->count); i++) {
        bb_pose_step(&s->nodes[i].value.pose, &s->noisy[i].pose, step);
        for (int k = 0; k < (s->recording->poses[i].ambiguous ? 3 : 6); k++)
            mean[k] += step[k] / (2 * NEIGHBOURS + 1);
    }
    for (int i = 0; i < 36; i++)
        smoothed->covariance[i] += bb_sparse_at(&s->solver.matrix, n, BB_MAX(i / 6, i % 6), n, BB_MIN(i / 6, i % 6)) -
                                   s->noisy[n].covariance[i];
    bb_add_outer(smoothed->covariance, 6, mean, 1);
    for (int i = 0; i < 36 && given->ambiguous; i++)
        if (i / 6 >= 3 || i % 6 >= 3)
            smoothed->covariance[i] = i / 6 >= 3 && i % 6 >= 3 ? given->covariance[i] : 0;
    if (given->ambiguous)
        memcpy(smoothed->pose.R, given->pose.R, sizeof given->pose.R);
    bb_rotation_vector(smoothed->pose.R, smoothed->rvec);
}

static bb_status smooth(bb_arena *arena, const bb_recording *recording, bb_pose_estimate *smoothed) {
    smoothing s = {.recording = recording};
    bool is_determined = true;
    BB_NEW(arena, s.nodes, recording->count + 1);
    BB_NEW(arena, s.noisy, recording->count);
    for (size_t n = 0; n <= recording->count; n++)
        s.nodes[n] =
            bb_pose_variable(n < recording->count ? recording->poses[n].pose : BB_IDENTITY_POSE, BB_STAGE_FIRST);
    BB_TRY(add_jerks(arena, &s));
    BB_TRY(split_errors(arena, &s));
    BB_TRY(add_poses(arena, &s));
    BB_TRY(bb_solver_open(arena, &s.solver));
    for (int round = 0; round < ROUNDS && is_determined; round++) {
        if (round > 0)
            learn_jerk(&s);
        bb_solver_minimise(&s.solver, 1e-3 * (double)recording->count, 10);
        BB_TRY(bb_solver_invert(&s.solver, &is_determined));
    }
    BB_REQUIRE(is_determined, "the poses cannot be smoothed: are some of their times almost the same?");
    for (size_t n = 0; n < recording->count; n++)
        describe(&s, n, &smoothed[n]);
    return BB_OK;
}

bb_status bb_recording_smooth(const bb_recording *recording, bb_pose_estimate *smoothed) {
    BB_TRY(bb_check_recording(recording));
    BB_REQUIRE(recording->count == 0 || (smoothed && smoothed != recording->poses),
               "smoothed must be an array of its own");
    for (size_t n = 0; n < recording->count; n++)
        smoothed[n] = recording->poses[n];
    bb_arena arena = {0};
    const bb_status status = recording->count < LEAST_POSES ? BB_OK : smooth(&arena, recording, smoothed);
    bb_arena_free(&arena);
    return status;
}
