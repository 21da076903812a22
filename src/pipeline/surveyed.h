/* The part of a surveyed shape that only the centres can use: each blob's own offset, and which way round a symmetric
 * print lies. The smooth part is in the placement, and so in every fit. */
#pragma once

#include "search/finding.h"

/* Fits such findings again, once the search is over. */
bb_status bb_fit_surveyed(const bb_search *search);

/* Where a blob's centre is on its print. `shape` may be NULL. */
void bb_surveyed_centre(const bb_shape *shape, const bb_pair *centre, double point[3]);
