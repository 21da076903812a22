/* A pose between frames, by Lagrange's polynomial through the nearest few. */
#include "recording/recording.h"

enum { MOST_FRAMES = 4 };
/* In the shortest interval nearby: how far the nearest frame may be, and the others. */
static const double NEAR = 1.01, NEAR_END = 0.51, FAR = 3.01;

bb_status bb_check_recording(const bb_recording *r) {
    BB_REQUIRE(r && (r->count == 0 || (r->poses && r->times)), "the recording, its poses or its times are NULL");
    for (size_t i = 0; i < r->count; i++) {
        BB_REQUIRE(isfinite(r->times[i]) && (i == 0 || r->times[i] > r->times[i - 1]),
                   "times must ascend, but %.6f follows %.6f", r->times[i], r->times[i - (i > 0)]);
        BB_REQUIRE(bb_is_rigid(&r->poses[i].pose) &&
                       (!r->poses[i].ambiguous || bb_is_rigid(&r->poses[i].alternative)) &&
                       isfinite(bb_squared_distance(r->poses[i].covariance, (double[6]){0})),
                   "the pose at %.6f s must be rigid, and have a positive definite covariance", r->times[i]);
    }
    return BB_OK;
}

/* Lists frames from the nearest outwards. */
static size_t nearest_frames(const bb_recording *r, double time, size_t frames[MOST_FRAMES]) {
    size_t after = 0, count = 0;
    for (size_t end = r->count; after < end;) {
        const size_t middle = (after + end) / 2;
        *(r->times[middle] < time ? &after : &end) = middle + (r->times[middle] < time);
    }
    const bool is_within = after > 0 && after < r->count;
    double interval = INFINITY;
    for (size_t i = BB_MAX(after, 3) - 2; i < BB_MIN(after + 3, r->count); i++)
        interval = fmin(interval, r->times[i] - r->times[i - 1]);
    interval = isfinite(interval) ? interval : 0;
    for (size_t before = after; count < BB_MIN(r->count, (size_t)MOST_FRAMES); count++) {
        const bool is_before =
            after == r->count || (before > 0 && time - r->times[before - 1] < r->times[after] - time);
        frames[count] = is_before ? --before : after++;
        if (fabs(r->times[frames[count]] - time) > interval * (count ? FAR : is_within ? NEAR : NEAR_END))
            break;
    }
    return count;
}

static void step_at(const bb_recording *r, const size_t *frames, size_t count, double time, double sum[6]) {
    const bb_pose *from = &r->poses[frames[0]].pose;
    for (size_t i = 1; i < count; i++) {
        const bb_pose_estimate *own = &r->poses[frames[i]];
        const bool is_other =
            own->ambiguous && bb_pose_angle(from, &own->alternative) < bb_pose_angle(from, &own->pose);
        double weight = 1, step[6];
        for (size_t j = 0; j < count; j++)
            weight *= i == j ? 1 : (time - r->times[frames[j]]) / (r->times[frames[i]] - r->times[frames[j]]);
        bb_pose_step(from, is_other ? &own->alternative : &own->pose, step);
        for (int k = 0; k < 6; k++)
            sum[k] += weight * step[k];
    }
}

/* What the last frame has added to the polynomial stands for the error of the whole. */
size_t bb_interpolate(const bb_recording *r, double time, bb_pose_estimate *estimate) {
    size_t frames[MOST_FRAMES];
    double step[6] = {0}, doubt[6] = {0};
    const size_t count = nearest_frames(r, time, frames);
    if (count == 0 || (count == 1 && r->times[frames[0]] != time))
        return r->count;
    step_at(r, frames, count, time, step);
    step_at(r, frames, count - 1, time, doubt);
    for (int k = 0; k < 6; k++)
        doubt[k] -= step[k];
    *estimate = r->poses[frames[0]];
    estimate->pose = bb_pose_moved(&estimate->pose, step);
    if (estimate->ambiguous)
        estimate->alternative = bb_pose_moved(&estimate->alternative, step);
    bb_rotation_vector(estimate->pose.R, estimate->rvec);
    bb_add_outer(estimate->covariance, 6, doubt, 1);
    return frames[0];
}

bb_status bb_recording_interpolate(const bb_recording *recording, double time, bb_pose_estimate *estimate,
                                   size_t *nearest) {
    BB_TRY(bb_check_recording(recording));
    BB_REQUIRE(estimate && nearest && isfinite(time), "time must be finite, and estimate and nearest must be given");
    *nearest = bb_interpolate(recording, time, estimate);
    return BB_OK;
}
