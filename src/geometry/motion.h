/* A Kalman filter over a pose, its velocity and its acceleration, all as steps in the camera's frame. Its jerk is white
 * noise of three kinds, whose strengths it learns: the camera's turning, a shift, and the board's own turning. */
#pragma once

#include "geometry/linear.h"

enum { BB_MOTION_STATES = 18, BB_MOTION_KINDS = 3 };

typedef struct {
    bb_pose pose;
    double velocity[6], acceleration[6];
    double covariance[BB_MOTION_STATES * BB_MOTION_STATES];
    double unrest[BB_MOTION_KINDS]; /* each kind's variance, over a hand's */
} bb_motion;

/* A pose that was fitted to a frame: the true one moved by lag * velocity, and by noise. */
typedef struct {
    bb_pose pose;
    const double *covariance;
    double lag[36]; /* seconds */
} bb_observation;

/* The covariance of the velocity that an ordinary hand gives a board at `t`. */
void bb_hand_velocity(const double t[3], double covariance[36]);

void bb_motion_start(const bb_observation *first, bb_motion *motion);

/* False if the filter has broken down, and must start again. */
bool bb_motion_update(const bb_observation *seen, double seconds, bb_motion *motion);

void bb_motion_velocity_covariance(const bb_motion *motion, double covariance[36]);
