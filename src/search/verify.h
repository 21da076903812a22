/* Lets the pixels decide: a coarse comparison weeds out wrong hypotheses, and a fine one measures the rest. */
#pragma once

#include "search/guess.h"

/* Both add the boards that they certify to the search's findings. `pixels` is the fine comparison's budget, and
 * `budget` bounds how many doubtful hypotheses are tried. */
bb_status bb_verify_guesses(const bb_search *search, bb_guess *guesses, size_t count, double pixels);
bb_status bb_verify(const bb_search *search, bb_hypotheses hypotheses, size_t budget);
