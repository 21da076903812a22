/* The cheap way from a seed to a hypothesis: by the arrangement of the seeds around it. */
#pragma once

#include "search/state.h"

bb_status bb_hash_seeds(bb_search_state *state);
