/* Measures a large board's blobs again, at a finer level than its pose needed. */
#pragma once

#include "search/finding.h"

/* Replaces the points of those findings that gain by it. */
bb_status bb_measure_large_boards(const bb_search *search);
