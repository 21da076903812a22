/* From chosen blobs to the few hypotheses that are worth comparing with the pixels. */
#pragma once

#include "search/grow.h"

typedef struct {
    bb_hypothesis *items;
    size_t count;
} bb_hypotheses;

/* Describes and matches the chosen candidates, and gives distinct hypotheses, strongest first. */
bb_status bb_propose(const bb_search *search, bb_candidates *candidates, bb_choice choice, bb_hypotheses *hypotheses);
