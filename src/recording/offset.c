/* The offset between two cameras' clocks: a search over all offsets, and then an adjustment of it and the mount. */
#include "adjust/poses.h"
#include "recording/recording.h"

enum { MOST_MOMENTS = 200, SEARCHED_MOMENTS = 40, LEAST_MOMENTS = 6, MOST_TRIALS = 1000 };
static const double REACH = 5;           /* seconds */
static const double LEAST_OVERLAP = 0.3; /* of the shorter recording */
/* To which a given mount is right. A print's scale changes the baseline that its poses imply by its own share. */
static const double MOUNT_SHARE = 0.001, MOUNT_MM = 0.05, MOUNT_TURN = 0.01 * BB_DEGREE;
static const double NUDGE = 0.005;  /* seconds; the speed is taken over this either way, to be little swayed by noise */
static const double DECISIVE = 0.3; /* by which the best offset's score must be below that of a quite different one */

/* A moment of the first camera, against the second one's pose at that time. */
typedef struct {
    bb_residual residual;
    const bb_recording *second;
    const bb_pose_estimate *seen;
    double time, factor[36];
} moment;

typedef struct {
    const bb_recording *first, *second;
    const bb_pose *mount;
} pairing;

/* With the sum of the two covariances, in the second camera's frame. False if that camera did not see it. */
static bool compare(const bb_recording *second, double time, const bb_pose_estimate *seen, const bb_pose *mount,
                    double error[6], double *covariance) {
    bb_pose_estimate other;
    double turn[36];
    if (bb_interpolate(second, time, &other) == second->count)
        return false;
    const bb_pose predicted = bb_compose(mount, &seen->pose);
    bb_pose_step(&other.pose, &predicted, error);
    if (!covariance)
        return true;
    bb_turn_steps(mount->R, turn);
    bb_propagate(turn, seen->covariance, 6, covariance);
    for (int i = 0; i < 36; i++)
        covariance[i] += other.covariance[i];
    return true;
}

/* The mean logarithm of the misses in mm, which outliers sway little. Infinite if too few moments are shared. */
static double score_of(const pairing *p, double offset, bb_pose *mount) {
    const size_t stride = p->first->count / SEARCHED_MOMENTS + 1;
    double sum = 0, count = 0, error[6];
    bool has_mount = p->mount != NULL;
    *mount = has_mount ? *p->mount : BB_IDENTITY_POSE;
    for (size_t i = 0; i < p->first->count; i += stride) {
        const bb_pose_estimate *seen = &p->first->poses[i];
        bb_pose_estimate other;
        if (has_mount && compare(p->second, p->first->times[i] - offset, seen, mount, error, NULL)) {
            sum += log(bb_norm(error) + bb_norm(error + 3) * bb_norm(seen->pose.t) / 10 + 1e-3), count++;
        } else if (!has_mount && !seen->ambiguous &&
                   bb_interpolate(p->second, p->first->times[i] - offset, &other) < p->second->count &&
                   !other.ambiguous) {
            const bb_pose back = bb_invert(&seen->pose);
            *mount = bb_compose(&other.pose, &back), has_mount = true;
        }
    }
    const double shorter = (double)BB_MIN(p->first->count, p->second->count) / (double)stride;
    return count >= fmax(LEAST_MOMENTS, LEAST_OVERLAP * shorter) ? sum / count : INFINITY;
}

/* Outwards from 0 by quarters of a frame, so that a motion which repeats itself gets its smallest offset. */
static double search(const pairing *p, bb_pose *mount) {
    const bb_recording *r = p->first;
    const double step = fmax((r->times[r->count - 1] - r->times[0]) / (double)r->count / 4, REACH / MOST_TRIALS);
    double best = NAN, least = INFINITY;
    for (int i = 0; i * step < 2 * REACH; i++) {
        const double offset = (i % 2 ? i + 1 : -i) * step / 2;
        bb_pose own;
        const double score = score_of(p, offset, &own);
        if (score < least - (fabs(offset - best) < 4 * step ? 0 : DECISIVE))
            least = score, best = offset, *mount = own;
    }
    return best;
}

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    const moment *m = (moment *)residual;
    const double time = m->time - residual->ends[0]->value.numbers[0];
    const bb_pose *mount = &residual->ends[1]->value.pose;
    double steps[7][6] = {{0}}, later[6], lever[3];
    for (int k = 0; k < 6; k++)
        values[k] = 0;
    if (!compare(m->second, time, m->seen, mount, values, NULL))
        return;
    bb_whiten(m->factor, 6, values);
    if (!slopes)
        return;
    if (compare(m->second, time - NUDGE, m->seen, mount, steps[6], NULL) &&
        compare(m->second, time + NUDGE, m->seen, mount, later, NULL))
        for (int k = 0; k < 6; k++)
            steps[6][k] = (steps[6][k] - later[k]) / (2 * NUDGE);
    bb_multiply(mount->R, m->seen->pose.t, 3, 3, 1, lever);
    for (int k = 0; k < 7; k++) {
        if (k < 6)
            steps[k][k] = 1;
        if (k >= 3 && k < 6)
            bb_cross(steps[k] + 3, lever, steps[k]);
        bb_whiten(m->factor, 6, steps[k]);
        for (size_t row = 0; row < 6; row++)
            bb_slopes_by(residual, slopes, row, k < 6)[k % 6] = steps[k][row];
    }
}

static bb_status add_moments(bb_arena *arena, const pairing *p, bb_solver *s) {
    const size_t stride = p->first->count / MOST_MOMENTS + 1;
    const double offset = s->free[0]->value.numbers[0];
    for (size_t i = 0; i < p->first->count; i += stride) {
        double error[6];
        moment *m;
        BB_NEW(arena, m, 1);
        *m = (moment){{.evaluate = evaluate,
                       .ends = {s->free[0], s->free[1]},
                       .terms = 1,
                       .rows = 6,
                       .variance = 1,
                       .robust = 36,
                       .share = 1},
                      p->second,
                      &p->first->poses[i],
                      .time = p->first->times[i]};
        bool is_shared = true;
        for (int side = -1; side <= 1; side += 2) /* with room for the offset to move */
            is_shared &= compare(p->second, m->time - offset + side * 5 * NUDGE, m->seen, &s->free[1]->value.pose,
                                 error, m->factor);
        if (is_shared && bb_cholesky(m->factor, 6))
            BB_TRY(bb_solver_add(arena, s, &m->residual));
    }
    return BB_OK;
}

static bb_status find_offset(bb_arena *arena, const pairing *p, double *seconds, double *deviation) {
    bb_pose start = BB_IDENTITY_POSE;
    bb_variable offset = bb_numbers_variable(1, REACH, BB_STAGE_FIRST);
    if (p->first->count < LEAST_MOMENTS || isnan(offset.value.numbers[0] = search(p, &start)))
        return BB_OK;
    bb_variable mount = bb_pose_variable(start, BB_STAGE_FIRST);
    if (p->mount)
        bb_set_pose_deviations(&mount, MOUNT_MM + MOUNT_SHARE * bb_norm(start.t), MOUNT_TURN);
    bb_solver s = {.free = (bb_variable *[]){&offset, &mount}, .free_count = 2};
    bool is_determined;
    BB_TRY(add_moments(arena, p, &s));
    BB_TRY(bb_solver_open(arena, &s));
    bb_solver_minimise(&s, 1e-3, 50);
    BB_TRY(bb_solver_invert(&s, &is_determined));
    /* Noise alone looks like some speed, so the motion must also tell this offset from those a little way off. */
    const double at = offset.value.numbers[0], own = score_of(p, at, &start);
    if (is_determined && s.count >= LEAST_MOMENTS &&
        fmin(score_of(p, at - 0.25, &start), score_of(p, at + 0.25, &start)) > own + DECISIVE)
        *seconds = at, *deviation = sqrt(offset.variances[0] * fmax(s.cost / (6 * (double)s.count), 1));
    return BB_OK;
}

bb_status bb_recording_find_offset(const bb_recording *first, const bb_recording *second, const bb_pose *mount,
                                   double *seconds, double *deviation) {
    BB_TRY(bb_check_recording(first));
    BB_TRY(bb_check_recording(second));
    BB_REQUIRE(!mount || bb_is_rigid(mount), "mount must be a rotation matrix and a finite translation");
    BB_REQUIRE(seconds && deviation, "seconds or deviation is NULL");
    bb_arena arena = {0};
    *seconds = 0, *deviation = INFINITY;
    const bb_status status = find_offset(&arena, &(pairing){first, second, mount}, seconds, deviation);
    bb_arena_free(&arena);
    return status;
}
