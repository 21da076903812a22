/* Findings as the public detections, in a result that owns all it points to. */
#pragma once

#include "search/finding.h"

bb_status bb_result_create(const bb_gallery *gallery, bb_findings findings, const bb_statistics *statistics,
                           bb_result **result);
