/* Boards often share a sheet, and those beside one that was hard to see are as hard. This task searches the finest
 * octave all around such a finding, and boosts the chances of the seeds there. */
#pragma once

#include "search/state.h"

/* Puts that on the agenda, if the finding was hard. */
bb_status bb_plan_surround(bb_search_state *state, const bb_finding *finding);
bb_status bb_surround(bb_search_state *state);
