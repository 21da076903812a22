/* Boards that are printed on one sheet share its plane and its axes. Beside a found board, this task searches the
 * thumbnails of those that would be too small or too oblique there for their blobs to stand apart. */
#pragma once

#include "search/state.h"

bb_status bb_plan_template_search(bb_search_state *state, const bb_finding *finding);
bb_status bb_search_templates(bb_search_state *state);
