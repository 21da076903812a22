/* A rolling shutter: each row is exposed at its own time, so a moving board is both displaced and sheared. */
#pragma once

#include "geometry/influence.h"

/* One board's view. A delay is a share of the readout, from the middle row's time. */
typedef struct {
    const bb_influence *influence;
    double delays[BB_PROBES];
    double delay; /* their mean */
    /* The pose that a global shutter's model fits is the middle row's, moved by readout * skew * velocity. */
    double skew[36];
} bb_shutter;

bb_shutter bb_shutter_of(const bb_influence *influence, int image_height);

/* The pose at the middle row's time, from one that was fitted as if the shutter were global. `travel` is the step that
 * the board makes in one readout. */
bb_pose bb_unroll(const bb_shutter *shutter, bb_placement fitted, const double travel[6]);

/* Adds what an unknown travel of this covariance does to the pose. */
void bb_add_travel_errors(const bb_shutter *shutter, const double travel_covariance[36], double covariance[36]);
