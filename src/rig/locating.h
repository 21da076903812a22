/* The fit of a rig's pose to the sightings of one moment. It is a pose graph with one frame, in which the boards that
 * were seen, their prints and the calibrations are free too, within what is known of them. */
#pragma once

#include "rig/rig.h"

typedef struct {
    const bb_rig *rig;
    const bb_rig_sighting *sightings; /* all of its members */
    size_t count;
    const bb_robot_prior *prior; /* may be NULL */
    bb_pose local;               /* from bb_local_frame */
} bb_locate_request;

/* The estimate is from the local frame to the cameras'. It holds if any sighting is used. */
bb_status bb_locate(bb_arena *arena, const bb_locate_request *request, bb_pose_estimate *estimate, int *used);
