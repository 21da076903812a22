/* Chooses the candidates that are worth a blob fit and the screen, and then those worth a descriptor. */
#pragma once

#include "search/candidates.h"

/* These fit and screen up to `budget` seeds: the strongest; the strongest few in every area, or in those beside found
 * boards, whose own seeds crowded the others out; and those around promising ones. */
bb_status bb_screen_strongest(const bb_search *search, bb_candidates *candidates, size_t budget);
bb_status bb_screen_everywhere(const bb_search *search, bb_candidates *candidates, size_t budget);
bb_status bb_screen_beside_findings(const bb_search *search, bb_candidates *candidates, size_t budget);
bb_status bb_screen_around_promise(const bb_search *search, bb_candidates *candidates, size_t budget);

/* Up to `budget` screened seeds with at least this promise, best first, and one to a square of `spacing` pixels. */
bb_status bb_choose_promising(const bb_search *search, const bb_candidates *candidates, float least, int spacing,
                              size_t budget, bb_choice *choice);
