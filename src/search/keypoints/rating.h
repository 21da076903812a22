/* How likely new seeds are to lie on a board: what the screen says of each, and of those around it. */
#pragma once

#include "search/state.h"

/* Screens the seeds, maps them, and puts their tasks on the agenda. */
bb_status bb_take_in_seeds(bb_search_state *state, bb_seeds seeds);

/* Puts mapped seeds' tasks on the agenda. It overwrites the list. */
bb_status bb_plan_seeds(bb_search_state *state, bb_subjects seeds, bool hashing_only);
