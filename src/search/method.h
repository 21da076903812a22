/* All that differs between the presets. */
#pragma once

#include "features/blob_fit.h"
#include "search/finding.h"

typedef struct bb_method {
    /* Adds the boards that show in the image to the search's findings. */
    bb_status (*search)(const bb_search *search);
    /* Every seed of the image, the strongest first. */
    bb_status (*find_seeds)(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_ellipses *seeds);
    bb_fit_effort fit;
    size_t pixel_growth; /* of its largest working image, over the view */
    bool is_adaptive;    /* whether it levels flicker, and takes a deadline or a smallest size */
    bb_budget budget;    /* if so */
} bb_method;

extern const bb_method BB_DEFAULT_METHOD, BB_FAST_METHOD, BB_PAPER_METHOD;

/* The method's seeds whose fits hold, and those fits. */
bb_status bb_find_all_blobs(bb_arena *arena, const bb_method *method, const bb_pyramid *pyramid, bb_blob_kinds kinds,
                            bb_ellipses *seeds, bb_ellipses *blobs);
