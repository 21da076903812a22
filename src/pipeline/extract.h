/* The front half of the pipeline with no work skipped: every blob found, fitted and described. */
#pragma once

#include "features/pyramid.h"
#include "pipeline/detector.h"

/* The preset's seeds whose fits hold, and those fits. */
bb_status bb_find_all_blobs(bb_arena *arena, const bb_detector *detector, const bb_pyramid *pyramid, bb_ellipses *seeds,
                            bb_ellipses *blobs);
