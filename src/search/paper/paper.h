/* The paper's search: match, verify, certify and claim. */
#pragma once

#include "search/finding.h"

/* Describes all the blobs, and adds the boards that they show. */
bb_status bb_search_as_published(const bb_search *search, bb_ellipses blobs);
