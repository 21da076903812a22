/* One pose from its edges, each of which may be on its mirror branch or be wrong altogether. */
#pragma once

#include "adjust/poses.h"

/* A pose graph is a solver whose residuals are edges, but for any at the end that are of its first variable alone. */
static inline size_t bb_edge_count(const bb_solver *graph) {
    size_t count = graph->count;
    while (count && !graph->residuals[count - 1]->ends[BB_EDGE_BOARD])
        count--;
    return count;
}

static inline bb_edge *bb_edge_of(const bb_solver *graph, size_t index) { return (bb_edge *)graph->residuals[index]; }

static inline bool bb_solve_graph(bb_solver *graph) { return bb_solver_minimise(graph, 1e-3, 100); }

/* Fits a graph from the poses that its edges imply for the first of its free variables, and leaves it at the best fit.
 * Any other starts from what is expected. `found` is false if nothing fixes the pose.
 *
 * The estimate is ambiguous if another pose fits about as well, or if as many edges agree on another. */
bb_status bb_settle_pose(bb_solver *graph, bb_pose_estimate *estimate, bool *found);
