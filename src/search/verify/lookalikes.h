/* A board that has lookalikes in the gallery is reported only if it fits the pixels clearly better than each. */
#pragma once

#include "search/verify/candidate.h"

/* Replaces each such candidate with the best of its lookalikes, or removes it if none stands out. */
bb_status bb_settle_lookalikes(const bb_search *search, bb_candidates *candidates);

/* Whether it also beats what no gallery holds: its family's ids that resemble it, and, if only a rig put it here, its
 * own pattern turned, which fits a mere dark patch as well. */
bb_status bb_beats_strangers(const bb_search *search, bb_candidate *c, bool *beats);
