#include "pipeline/track.h"

#include <string.h>

#include "pipeline/estimates.h"
#include "search/scores.h"

static const double STEADY_ERROR = 3; /* pixels */

/* Frames of a still scene err alike, so their evidence on the mirror pose must not simply add up. With this share
 * carried over, it at most triples, and a clear view still settles the next few unclear ones. */
static const double CARRIED_MARGIN = 0.65, MOST_MIRROR_PRIOR = 60;

static const double USUAL_READOUT = 0.02; /* seconds, RMS: phones and webcams take 10 to 30 ms, or less than a frame */
static const double GUESSED_RATE_ERROR = 0.5; /* the share by which the true frame rate may differ from the guess */

/* A prediction that misses by more than this share of the board's step, and so many pixels, shows that the velocity or
 * the time was wrong. One that misses by far more shows a cut. */
static const double MISSED_SHARE = 0.55, MISSED_PIXELS = 1, CUT_PIXELS = 25;
static const double MOST_TRAVEL = 1.5; /* of that step; a readout is shorter than a frame, but speeds change */

static void predict_pose(const bb_track *track, double seconds, bool accelerating, bb_placement *predicted) {
    double step[6];
    for (int k = 0; k < 6; k++)
        step[k] =
            seconds * (track->motion.velocity[k] + (accelerating ? seconds / 2 * track->motion.acceleration[k] : 0));
    *predicted = track->placement;
    predicted->pose = bb_pose_moved(&track->placement.pose, step);
}

void bb_track_predict(bb_track *track, double seconds) {
    if (track->placement.camera) {
        predict_pose(track, seconds, track->smooth, &track->predicted);
        return;
    }
    double motion[9];
    for (int i = 0; i < 9; i++)
        motion[i] = (i % 4 == 0) + seconds * track->change[i];
    bb_multiply(track->placement.H, motion, 3, 3, 3, track->predicted.H);
}

static double squared_miss(const bb_placement *predicted, const bb_placement *now) {
    bb_pair centre = {0};
    return bb_place(now, centre.board, centre.pixel) ? bb_squared_error(predicted, &centre) : INFINITY;
}

double bb_track_miss(const bb_track *track, const bb_finding *finding) {
    return squared_miss(&track->predicted, bb_finding_placement(finding));
}

static void learn_change(const bb_track *before, double seconds, bb_track *track) {
    double back[9], motion[9];
    bb_adjugate(before->placement.H, back);
    bb_multiply(back, track->placement.H, 3, 3, 3, motion);
    for (int i = 0; i < 9; i++)
        track->change[i] = (motion[i] / motion[8] - (i % 4 == 0)) / seconds;
}

/* A change of branch is no motion. */
static void follow_branch(const bb_track *before, bb_track *track) {
    const bb_placement mirrored = bb_placement_mirrored(&before->predicted, (double[]){0, 0});
    const bb_pose *now = &track->placement.pose;
    if (bb_pose_angle(&before->predicted.pose, now) > fmax(2 * bb_pose_angle(&mirrored.pose, now), BB_DISTINCT_POSES)) {
        memcpy(track->motion.pose.R, now->R, sizeof now->R);
        memset(track->motion.velocity + 3, 0, 3 * sizeof(double));
        memset(track->motion.acceleration + 3, 0, 3 * sizeof(double));
    }
}

/* An unknown readout, or an unknown frame rate, leaves the travel's size in doubt but not its direction. */
static bb_travel travel_of(const bb_motion *motion, double readout, bb_interval interval) {
    bb_travel travel = {0};
    const double known = isnan(readout) ? 0 : readout, unknown = fmin(USUAL_READOUT, interval.seconds);
    bb_motion_velocity_covariance(motion, travel.covariance);
    for (int i = 0; i < 36; i++)
        travel.covariance[i] *= bb_square(isnan(readout) ? unknown : readout);
    for (int k = 0; k < 6; k++)
        travel.mean[k] = known * motion->velocity[k];
    bb_add_outer(travel.covariance, 6, motion->velocity,
                 bb_square(isnan(readout) ? unknown : interval.guessed * GUESSED_RATE_ERROR * known));
    return travel;
}

/* Pixels RMS by which a step moves the board. */
static double pixels_of(const bb_influence *influence, const double step[6]) {
    double squares = 0;
    for (int i = 0; i < 2 * influence->count; i++)
        squares += bb_square(bb_dot(influence->by_pose[i / 2][i % 2], step) +
                             bb_dot(influence->by_pose[i / 2][i % 2] + 3, step + 3));
    return sqrt(squares / influence->count);
}

static double pixels_from(const bb_influence *influence, const bb_placement *other) {
    double squares = 0;
    for (int i = 0; i < influence->count; i++)
        squares += bb_squared_error(other, &influence->probes[i]);
    return sqrt(squares / influence->count);
}

/* Keeps only so much of the travel's correction, and leaves the rest in doubt. */
static void trust(double share, bb_travel *travel) {
    bb_add_outer(travel->covariance, 6, travel->mean, bb_square(1 - share));
    for (int k = 0; k < 6; k++)
        travel->mean[k] *= share;
}

/* 1, or less if the correction of the board's tilt is smaller than its own doubt. */
static double sureness_of(const bb_shutter *shutter, const bb_travel *travel) {
    double step[6], doubt[36] = {0};
    bb_multiply(shutter->skew, travel->mean, 6, 6, 1, step);
    bb_add_travel_errors(shutter, travel->covariance, doubt);
    return fmin(bb_dot(step + 3, step + 3) / (doubt[21] + doubt[28] + doubt[35]), 1);
}

/* Without a velocity that has been borne out, the pose is that of the frame alone. */
static void distrust(const bb_travel *unknown, bb_travel *travel) {
    trust(0, travel);
    for (int i = 0; i < 36; i++)
        travel->covariance[i] += unknown->covariance[i];
}

static void learn_motion(const bb_track *before, bb_interval interval, bb_finding *finding, bb_track *track) {
    const double readout = track->placement.camera->readout;
    bb_influence influence;
    if (!bb_influence_open(&finding->branches.best, finding->points, finding->point_count, &influence))
        return;
    const bb_shutter shutter = bb_shutter_of(&influence, interval.image_height);
    bb_observation seen = {.pose = finding->estimate.pose, .covariance = finding->estimate.covariance};
    double step = 0, excess = INFINITY; /* pixels since the last frame, and those of the miss beyond its share */
    for (int i = 0; i < 36 && !isnan(readout); i++)
        seen.lag[i] = readout * shutter.skew[i];
    if (before && before->has_motion) {
        bb_placement coasting, accelerating;
        predict_pose(before, interval.seconds, false, &coasting);
        predict_pose(before, interval.seconds, true, &accelerating);
        track->smooth = squared_miss(&accelerating, &track->placement) < squared_miss(&coasting, &track->placement);
        track->motion = before->motion;
        follow_branch(before, track);
        step = pixels_from(&influence, &before->placement);
        excess = pixels_from(&influence, track->smooth ? &accelerating : &coasting) - MISSED_SHARE * step;
        const bool is_cut = before->has_velocity && !(excess < CUT_PIXELS);
        finding->has_velocity = !is_cut && bb_motion_update(&seen, interval.seconds, &track->motion);
    }
    if (!finding->has_velocity)
        bb_motion_start(&seen, &track->motion);
    track->has_motion = true, track->has_velocity = finding->has_velocity;
    memcpy(finding->velocity, track->motion.velocity, sizeof finding->velocity);
    const bb_travel unknown = bb_unknown_travel(finding);
    bb_travel travel = unknown;
    if (finding->has_velocity) {
        travel = travel_of(&track->motion, readout, interval);
        if (excess < MISSED_PIXELS)
            trust(fmin(MOST_TRAVEL * (step + MISSED_PIXELS) / pixels_of(&influence, travel.mean),
                       sureness_of(&shutter, &travel)),
                  &travel);
        else
            distrust(&unknown, &travel);
    }
    bb_finish_estimate(&shutter, &travel, finding);
    bb_allow_for_strain(&influence, &track->strain, &finding->estimate);
    finding->has_velocity &= !interval.is_doubtful;
}

void bb_track_continue(const bb_track *before, bb_interval interval, bb_finding *finding, bb_track *track) {
    const bb_placement *now = bb_finding_placement(finding);
    *track = (bb_track){.board = finding->board,
                        .placement = *now,
                        .predicted = *now,
                        .appearance = finding->appearance,
                        .mirror_prior = fmin(CARRIED_MARGIN * finding->mirror_evidence, MOST_MIRROR_PRIOR),
                        .steady = before && bb_track_miss(before, finding) < bb_square(STEADY_ERROR) &&
                                  finding->visible >= MOSTLY_SEEN};
    if (before)
        track->strain = before->strain;
    before = interval.seconds > 0 ? before : NULL;
    if (now->camera)
        learn_motion(before, interval, finding, track);
    else if (before)
        learn_change(before, interval.seconds, track);
}
