/* Boards that are printed on one sheet share its plane and its axes. Beside a found board, this task slides the
 * thumbnails of those that would be too small or too oblique there for their blobs to stand apart. */
#pragma once

#include "search/state.h"

bb_status bb_plan_slide(bb_progress *progress, const bb_finding *finding);
bb_status bb_slide(bb_progress *progress);
