/* A match on a repeating pattern may be a row off, turned or sheared. Its edges and odd blobs decide. */
#pragma once

#include "search/propose/hypothesis.h"

/* Moves each hypothesis of a repeating board to the placement that beats all its rivals, and drops it if none does. */
bb_status bb_settle_repeats(const bb_search *search, bb_hypothesis **hypotheses, size_t *count);

/* If the board is symmetric, flags the pose and gives it the next turn as its alternative. */
void bb_flag_symmetry(const bb_gallery *gallery, bb_finding *finding);
