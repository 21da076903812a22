/* How sure we are that a compared hypothesis is really its board. */
#pragma once

#include "search/finding.h"

enum { BB_IDENTITY_FEATURES = 13 };
_Static_assert((int)BB_IDENTITY_FEATURES <= (int)BB_TRACE_VALUES, "a trace holds the features");

/* In the order of identity_weights.h. */
typedef struct {
    double values[BB_IDENTITY_FEATURES];
} bb_identity_features;

/* Boards that are already found count as context. With no `solution`, it takes the best conceivable one. `seed_odds`
 * are the hypothesis's own. */
bb_identity_features bb_identity_features_of(const bb_search *search, const bb_alignment *alignment,
                                             const bb_evidence *evidence, const bb_solution *solution,
                                             double seed_odds);

/* The log-odds against a chance resemblance, in nats. */
double bb_identity_odds(const bb_identity_features *features);
