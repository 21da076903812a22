/* A view's centres as the solver takes them. Neighbours are averaged into normal points, as in satellite ranging: each
 * is the model's own pixel, moved by their mean residual. A view of hundreds of blobs then costs as little as one
 * of 16. */
#pragma once

#include "bundle/bundle.h"

/* Sets every view's misses, and its noise. */
void bb_measure_misses(bb_bundle *bundle);

/* Cauchy's weight of one of its centres. */
double bb_centre_weight(const bb_bundle_view *view, size_t index);

static inline bb_variable *bb_offset_of(const bb_bundle_view *view, const bb_pair *centre) {
    return view->print->unknowns.offsets ? view->print->unknowns.offsets[centre->blob] : NULL;
}

/* With `singly`, each blob that has an offset stays a term of its own. */
bb_status bb_make_normal_points(bb_arena *arena, bool singly, bb_bundle_view *view);

/* The step of a view's pose, in the camera's frame, from the one that would fit its own centres best to the one that it
 * has. It is shrunk by a prior of these deviations. */
void bb_view_pose_error(const bb_bundle_view *view, double mm, double radians, double error[6]);
