#include "geometry/motion.h"

#include <string.h>

enum { N = BB_MOTION_STATES, MOST_TRIES = 5 };

/* A hand's speed along each axis, for each kind: radians/s, mm/s and radians/s. */
static const double HAND_SPEEDS[BB_MOTION_KINDS] = {0.25, 60, 0.1};
static const double HAND_RATE = 12;   /* 1/s: its acceleration over its speed, as it shakes at about 2 Hz */
static const double FIRST_LEEWAY = 4; /* times a hand's speed, until a second frame shows the board's */
static const double LEARNING = 0.15;  /* the share of `unrest` that one frame decides */
static const double SURPRISE = 12;    /* in variance; beyond it the motion has changed, and is learnt at once */
static const double LEAST_UNREST = 1e-5, MOST_UNREST = 1e6;

static void add_kind(int kind, const double t[3], double weight, double covariance[36]) {
    for (int axis = 0; axis < 3; axis++) {
        double step[6] = {0};
        step[kind == 1 ? axis : 3 + axis] = HAND_SPEEDS[kind];
        if (kind == 0)
            bb_cross(step + 3, t, step);
        bb_add_outer(covariance, 6, step, weight);
    }
}

void bb_hand_velocity(const double t[3], double covariance[36]) {
    memset(covariance, 0, 36 * sizeof *covariance);
    for (int kind = 0; kind < BB_MOTION_KINDS; kind++)
        add_kind(kind, t, 1, covariance);
}

void bb_motion_velocity_covariance(const bb_motion *motion, double covariance[36]) {
    for (int i = 0; i < 36; i++)
        covariance[i] = motion->covariance[(6 + i / 6) * N + 6 + i % 6];
}

/* H x, for H = (I, lag, 0) and a vector whose entries lie `stride` apart. */
static void observe(const bb_observation *seen, const double *x, size_t stride, double *out) {
    for (size_t row = 0; row < 6; row++) {
        out[row] = x[row * stride];
        for (size_t k = 0; k < 6; k++)
            out[row] += seen->lag[6 * row + k] * x[(6 + k) * stride];
    }
}

typedef struct {
    double gain[N][6]; /* P H^T */
    double factor[36]; /* of the innovation's covariance */
    double pull[6];    /* the innovation, over that covariance */
} innovation;

static bool innovate(const bb_observation *seen, const bb_motion *motion, innovation *news) {
    double lagged[6];
    for (size_t i = 0; i < N; i++)
        observe(seen, motion->covariance + i * N, 1, news->gain[i]);
    for (size_t k = 0; k < 6; k++)
        observe(seen, &news->gain[0][0] + k, 6, news->factor + 6 * k);
    for (int i = 0; i < 36; i++)
        news->factor[i] += seen->covariance[i];
    bb_pose_step(&motion->pose, &seen->pose, news->pull);
    bb_multiply(seen->lag, motion->velocity, 6, 6, 1, lagged);
    for (int k = 0; k < 6; k++)
        news->pull[k] -= lagged[k];
    if (!bb_cholesky(news->factor, 6))
        return false;
    bb_solve(news->factor, 6, news->pull);
    return true;
}

static void correct(innovation *news, bb_motion *motion) {
    double step[N];
    bb_multiply(&news->gain[0][0], news->pull, N, 6, 1, step);
    motion->pose = bb_pose_moved(&motion->pose, step);
    for (int k = 0; k < 6; k++)
        motion->velocity[k] += step[6 + k], motion->acceleration[k] += step[12 + k];
    for (int i = 0; i < N; i++) {
        const double *a = news->gain[i];
        bb_whiten(news->factor, 6, news->gain[i]);
        for (int j = 0; j <= i; j++)
            motion->covariance[j * N + i] = motion->covariance[i * N + j] -=
                bb_dot(a, news->gain[j]) + bb_dot(a + 3, news->gain[j] + 3);
    }
}

/* The pose is the observed one less lag * velocity, for a velocity that is not known yet. */
void bb_motion_start(const bb_observation *first, bb_motion *motion) {
    double hand[36], lagged[36];
    *motion = (bb_motion){.pose = first->pose, .unrest = {1, 1, 1}};
    bb_hand_velocity(first->pose.t, hand);
    for (int i = 0; i < 36; i++)
        hand[i] *= bb_square(FIRST_LEEWAY);
    bb_multiply(first->lag, hand, 6, 6, 6, lagged);
    for (int i = 0; i < 36; i++) {
        const int row = i / 6, column = i % 6;
        double *P = motion->covariance;
        P[row * N + column] = first->covariance[i];
        for (int k = 0; k < 6; k++)
            P[row * N + column] += lagged[6 * row + k] * first->lag[6 * column + k];
        P[row * N + 6 + column] = P[(6 + column) * N + row] = -lagged[i];
        P[(6 + row) * N + 6 + column] = hand[i];
        P[(12 + row) * N + 12 + column] = hand[i] * bb_square(HAND_RATE / FIRST_LEEWAY);
    }
}

static void advance(double *x, size_t stride, double h) {
    for (size_t k = 0; k < 6; k++) {
        x[k * stride] += h * (x[(6 + k) * stride] + h / 2 * x[(12 + k) * stride]);
        x[(6 + k) * stride] += h * x[(12 + k) * stride];
    }
}

static void predict(double h, bb_motion *motion) {
    double step[6], jerk[36] = {0};
    for (int k = 0; k < 6; k++) {
        step[k] = h * (motion->velocity[k] + h / 2 * motion->acceleration[k]);
        motion->velocity[k] += h * motion->acceleration[k];
    }
    motion->pose = bb_pose_moved(&motion->pose, step);
    for (size_t i = 0; i < N; i++)
        advance(motion->covariance + i * N, 1, h);
    for (size_t i = 0; i < N; i++)
        advance(motion->covariance + i, N, h);
    for (int kind = 0; kind < BB_MOTION_KINDS; kind++)
        add_kind(kind, motion->pose.t, motion->unrest[kind] * HAND_RATE * bb_square(HAND_RATE), jerk);
    const double h2 = h * h, h3 = h2 * h;
    const double integrals[3][3] = {
        {h3 * h2 / 20, h2 * h2 / 8, h3 / 6}, {h2 * h2 / 8, h3 / 3, h2 / 2}, {h3 / 6, h2 / 2, h}};
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            motion->covariance[i * N + j] += integrals[i / 6][j / 6] * jerk[i % 6 * 6 + j % 6];
}

/* How much of the innovation this kind explains, over what it should. */
static double surprise_of(int kind, const bb_motion *motion, const innovation *news) {
    double shape[36] = {0}, explained = 0, expected = 1e-300;
    add_kind(kind, motion->pose.t, 1, shape);
    for (size_t k = 0; k < 6; k++) {
        double *row = shape + 6 * k;
        explained += news->pull[k] * (bb_dot(row, news->pull) + bb_dot(row + 3, news->pull + 3));
        bb_solve(news->factor, 6, row);
        expected += row[k];
    }
    return explained / expected;
}

bool bb_motion_update(const bb_observation *seen, double seconds, bb_motion *motion) {
    for (int tries = 1;; tries++) {
        bb_motion next = *motion;
        innovation news;
        bool surprised = false;
        predict(seconds, &next);
        if (!innovate(seen, &next, &news))
            return false;
        for (int kind = 0; kind < BB_MOTION_KINDS; kind++) {
            const double surprise = surprise_of(kind, &next, &news);
            next.unrest[kind] = bb_clamp(next.unrest[kind] * (1 + LEARNING * (fmin(surprise, SURPRISE) - 1)),
                                         LEAST_UNREST, MOST_UNREST);
            if (surprise > SURPRISE)
                motion->unrest[kind] = fmin(motion->unrest[kind] * surprise, MOST_UNREST), surprised = true;
        }
        if (!surprised || tries == MOST_TRIES) {
            correct(&news, &next);
            *motion = next;
            double factor[36];
            bb_motion_velocity_covariance(motion, factor);
            return bb_all_finite(motion->velocity, 6) && bb_cholesky(factor, 6);
        }
    }
}
