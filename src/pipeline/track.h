/* One board from frame to frame: where it will be next, and its velocity. */
#pragma once

#include "geometry/motion.h"
#include "pipeline/clock.h"
#include "pipeline/strain.h"
#include "search/finding.h"

typedef struct {
    size_t board;
    bb_placement placement, predicted;
    bb_appearance appearance;
    double mirror_prior;
    bb_strain strain;
    bool steady; /* in plain view and where it was predicted, so the coarse alignment can be skipped */

    bb_motion motion; /* with a camera */
    bool has_motion, has_velocity;
    bool smooth;      /* whether its acceleration helped to predict the last frame */
    double change[9]; /* without one: the homography's change in a second, on the board */
} bb_track;

void bb_track_predict(bb_track *track, double seconds);

/* Square pixels from the predicted centre to the finding's. */
double bb_track_miss(const bb_track *track, const bb_finding *finding);

/* Makes the finding's track from `before`, which may be NULL, and finishes the finding's estimate and velocity. */
void bb_track_continue(const bb_track *before, bb_interval interval, bb_finding *finding, bb_track *track);
