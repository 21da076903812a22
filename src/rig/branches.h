/* One pose from its edges, each of which may be on its mirror branch or be wrong altogether. */
#pragma once

#include "adjust/poses.h"

/* Fits a graph from the poses that its edges imply for the first of its free nodes, and leaves it at the best fit. Any
 * other free node starts from what is expected. `found` is false if nothing fixes the pose.
 *
 * The estimate is ambiguous if another pose fits about as well, or if as many edges agree on another. */
bb_status bb_settle_pose(bb_graph *graph, bb_pose_estimate *estimate, bool *found);
