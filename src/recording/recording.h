/* What the calls on a recording share. */
#pragma once

#include "base/error.h"
#include "geometry/linear.h"

bb_status bb_check_recording(const bb_recording *recording);

/* bb_recording_interpolate, of one that has been checked. */
size_t bb_interpolate(const bb_recording *recording, double time, bb_pose_estimate *estimate);
