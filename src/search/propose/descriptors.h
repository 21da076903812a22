/* The sure way from a seed to a hypothesis: its shape is fitted, and the network describes the patch around it. That
 * needs no other seed, so it still works where blur, tilt or an occluder has taken most of them. */
#pragma once

#include "search/state.h"

bb_status bb_describe_seeds(bb_search_state *state);
