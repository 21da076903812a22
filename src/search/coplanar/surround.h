/* Boards often share a sheet, and those beside one that was hard to see are as hard. This task searches the finest
 * octave all around such a finding, with raised hopes. */
#pragma once

#include "search/state.h"

/* Puts that on the agenda, if the finding was hard. */
bb_status bb_plan_surround(bb_progress *progress, const bb_finding *finding);
bb_status bb_surround(bb_progress *progress);
