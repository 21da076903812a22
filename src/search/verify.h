/* Lets the pixels decide: a coarse comparison weeds out wrong hypotheses, and a fine one measures the rest. */
#pragma once

#include "search/guess.h"

/* Both add the boards that they certify to the search's findings. `pixels` is the fine comparison's budget, and
 * `budget` bounds how many doubtful hypotheses are tried. */
bb_status bb_verify_guesses(const bb_search *search, bb_guess *guesses, size_t count, double pixels);
bb_status bb_verify(const bb_search *search, bb_hypotheses hypotheses, size_t budget);

/* A fit that sees less of a board may have locked onto a part of it. */
#define BB_MOSTLY_SEEN 0.9

/* The fine comparison alone, for guesses that should be right to a few pixels. Those that it does not settle beyond
 * doubt are left in `guesses`, and `count` says how many. */
bb_status bb_confirm_guesses(const bb_search *search, bb_guess *guesses, size_t *count, double pixels);
