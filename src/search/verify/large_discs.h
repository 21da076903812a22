/* A real camera's image of a large, sharp edge is far from the alignment's model: it has halos, and each cell inside
 * the disc has no contrast to fit its light to. So a board of such discs is placed by their centroids. */
#pragma once

#include "search/finding.h"

/* Replaces the points and the placement of a finding that gains by it. */
bb_status bb_fit_large_discs(const bb_search *search, bb_finding *finding);
