/* How sure we are that a compared hypothesis is really its board. */
#pragma once

#include "search/finding.h"

typedef struct {
    const bb_comparison *comparison;
    const bb_evidence *evidence;
    const bb_solution *solution; /* what the fit reduces to; NULL asks for the odds with the best conceivable one */
    double growth;               /* what the blobs' neighbours said for it, in nats */
} bb_claim;

/* The log-odds against a chance resemblance, in nats. Boards that are already found count as context. */
double bb_identity_odds(const bb_search *search, const bb_claim *claim);
