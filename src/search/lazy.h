/* The default preset's search, which describes as few blobs as it can. */
#pragma once

#include "search/finding.h"

/* Adds to the search's findings, and spends nothing on the parts of the image that they already explain. */
bb_status bb_search_lazily(const bb_search *search);
