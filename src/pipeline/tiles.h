/* Cuts an image that is too large for one pyramid into views that fit. */
#pragma once

#include "search/finding.h"

typedef struct {
    bb_region region;
    int shrink;
} bb_view;

/* The region itself if it has at most `capacity` pixels. Otherwise the whole of it shrunk, for large boards, and then
 * overlapping tiles at full resolution. Each view is at least BB_SMALLEST_IMAGE a side, so there may be none. */
bb_status bb_plan_views(bb_arena *arena, bb_region region, size_t capacity, bb_view **views, size_t *count);

/* These move a placement between the whole image and a view. `camera` is that of the destination, or NULL. */
bb_placement bb_placement_in_view(bb_placement placement, bb_view view, const bb_camera *camera);
bb_placement bb_placement_in_image(bb_placement placement, bb_view view, const bb_camera *camera);

/* Copies a view's finding into `arena`, in the whole image's pixels. */
bb_status bb_finding_to_image(bb_arena *arena, bb_view view, const bb_camera *camera, bb_finding *finding);
