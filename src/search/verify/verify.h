/* Lets the pixels decide: a coarse alignment weeds out wrong hypotheses, and a fine one measures the rest. */
#pragma once

#include "search/propose/hypothesis.h"

/* Hypotheses that were measured but not certified. An adjacent board that is found later may yet bear them out. */
typedef struct {
    struct bb_candidate **items;
    size_t count, capacity;
} bb_uncertified;

/* Adds the boards that it certifies to the search's findings. The hypotheses must be placed, and last as long as the
 * search's arena. `pixels` is the fine alignment's budget. */
bb_status bb_verify(const bb_search *search, bb_hypothesis **hypotheses, size_t count, double pixels,
                    bb_uncertified *uncertified);

/* The fine alignment alone, for hypotheses that should be right to a few pixels. Those that it does not settle beyond
 * doubt are left in `hypotheses`, and `count` says how many. */
bb_status bb_confirm(const bb_search *search, bb_hypothesis **hypotheses, size_t *count, double pixels);
