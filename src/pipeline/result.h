/* Findings as the public detections, in a result that owns all it points to. */
#pragma once

#include "search/finding.h"

bb_status bb_result_create(const bb_search *search, bb_result **result);
