/* One unknown pose X from many estimates, each of a pose A X B. */
#pragma once

#include "geometry/estimate.h"

typedef struct {
    bb_pose before, after; /* A and B */
    const bb_pose_estimate *seen;
} bb_view_of;

/* Checks an estimate that a caller gave. */
bb_status bb_check_estimate(const bb_pose_estimate *estimate, size_t index);

/* Whether this is a rotation and a finite translation, to the precision of a file with a few digits. */
bool bb_is_rigid(const bb_pose *pose);

/* Sets `agrees[i]` for the views that the result explains. False if there is no view. */
bool bb_fuse(const bb_view_of *views, size_t count, bb_pose_estimate *estimate, bool *agrees);

/* When as many other views agree on another pose, nothing says which have moved. The estimate then becomes ambiguous,
 * and its covariance reaches that pose. */
void bb_doubt_dissent(const bb_view_of *views, size_t count, const bool *agrees, bb_pose_estimate *estimate);
