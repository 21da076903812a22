/* A print's shape beyond six numbers. It shows as residuals that agree from view to view. */
#pragma once

#include "bundle/bundle.h"

/* Where a picture shows only a symmetric print, any of its turns fits. This picks those in which the shape agrees. */
bb_status bb_agree_on_turns(bb_bundle *bundle, bool *any);

/* These free the relief, or the blobs' offsets, of each print whose residuals ask for it. */
bb_status bb_free_reliefs(bb_bundle *bundle, bool *any);
bb_status bb_free_offsets(bb_bundle *bundle, bool *any);

/* As it is now, without a covariance. */
bb_status bb_shape_of_print(bb_arena *arena, const bb_print_unknowns *print, bb_shape *shape);

/* Takes the fine shape of an earlier survey, which then stays. */
bb_status bb_adopt_shape(bb_arena *arena, const bb_shape *shape, bb_bundle_print *print);
