#include "pipeline/strain.h"

#include <string.h>

enum { LONGEST_MEMORY = 100, SETTLING_FRAMES = 60, TRIALS = 14 };
static const double MOST_STRAIN = 0.012; /* boards that differ by more have moved */
static const double LEARNING = 0.1;      /* the share of the variance that one frame decides */
static const double USUAL_DISTANCE = 3;  /* squared; below six, since errors that last do not show as a change */

/* Each of the strain's four terms about the board's middle, and the shift that as much gives over its width. */
void bb_allow_for_strain(const bb_influence *influence, bb_strain *strain, bb_pose_estimate *estimate) {
    double middle[2] = {0, 0}, squares = 0;
    for (int i = 0; i < 2 * influence->count; i++)
        middle[i % 2] += influence->probes[i / 2].pixel[i % 2] / influence->count;
    for (int i = 0; i < 2 * influence->count; i++)
        squares += bb_square(influence->probes[i / 2].pixel[i % 2] - middle[i % 2]) / influence->count;
    memset(strain->unit, 0, sizeof strain->unit);
    for (int term = 0; term < 6; term++) {
        double shifts[2 * BB_PROBES] = {0}, step[6];
        for (int i = 0; i < influence->count; i++)
            shifts[2 * i + term % 2] =
                term < 4 ? influence->probes[i].pixel[term / 2] - middle[term / 2] : 2 * sqrt(squares);
        bb_influence_of(influence, shifts, step);
        bb_add_outer(strain->unit, 6, step, 1);
    }
    strain->alone = *estimate;
    for (int i = 0; i < 36; i++)
        estimate->covariance[i] += strain->variance * strain->unit[i];
}

/* The squared distance of a step of the second board from where the first puts it. */
static double distance_at(const bb_strain *first, const bb_strain *second, double variance, const double step[6]) {
    double carried[36] = {0}, own[36], half[36], sum[36], whitened[6];
    for (size_t k = 0; k < 6; k++) {
        double turn[3] = {k == 3, k == 4, k == 5}, lever[3];
        for (int i = 0; i < 3; i++)
            lever[i] = second->alone.pose.t[i] - first->alone.pose.t[i];
        bb_cross(turn, lever, carried + 6 * k); /* transposed */
        carried[7 * k] = 1;
    }
    for (int i = 0; i < 36; i++)
        own[i] = first->alone.covariance[i] + variance * first->unit[i];
    bb_multiply(own, carried, 6, 6, 6, half);
    bb_transpose(carried, 6, 6, own);
    bb_multiply(own, half, 6, 6, 6, sum);
    for (int i = 0; i < 36; i++)
        sum[i] += second->alone.covariance[i] + variance * second->unit[i];
    if (!bb_cholesky(sum, 6))
        return 0;
    memcpy(whitened, step, sizeof whitened);
    bb_whiten(sum, 6, whitened);
    return bb_dot(whitened, whitened) + bb_dot(whitened + 3, whitened + 3);
}

void bb_learn_strain(size_t partner, const bb_strain *other, bb_strain *s) {
    if (s->alone.ambiguous || other->alone.ambiguous)
        return;
    const bb_pose back = bb_invert(&other->alone.pose), now = bb_compose(&back, &s->alone.pose);
    if (s->frames == 0 || s->partner != partner) {
        s->partner = partner, s->usual = now, s->frames = 1, s->has_moved = false;
        return;
    }
    const bb_pose expected = bb_compose(&other->alone.pose, &s->usual);
    double step[6], variance = bb_square(MOST_STRAIN);
    bb_pose_step(&expected, &s->alone.pose, step);
    if (distance_at(other, s, variance, step) > 2 * USUAL_DISTANCE) {
        s->usual = now, s->frames = 1, s->has_moved = true, s->variance = 0;
        return;
    }
    for (int trial = 0; trial < TRIALS && distance_at(other, s, variance / 2, step) < USUAL_DISTANCE; trial++)
        variance = trial + 1 < TRIALS ? variance / 2 : 0;
    s->has_moved &= s->frames < SETTLING_FRAMES;
    s->variance += s->has_moved ? 0 : LEARNING * (variance - s->variance);
    s->frames = BB_MIN(s->frames + 1, (int)LONGEST_MEMORY);
    bb_pose_step(&s->usual, &now, step);
    for (int k = 0; k < 6; k++)
        step[k] /= s->frames;
    s->usual = bb_pose_moved(&s->usual, step);
}
