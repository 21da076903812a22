/* One call on one image: from the caller's pixels, through each view of them, to a result. */
#pragma once

#include "pipeline/detector.h"
#include "pipeline/tiles.h"

typedef struct {
    bb_detector *detector;
    const bb_camera *camera; /* may be NULL */
    /* Comes first, within the turn, and again if the device fails. May be NULL. */
    void (*begin)(const bb_call_options *options, bb_warnings *warnings, void *context);
    /* Searches one view. `index` counts the views, and the first shows all that is searched. */
    bb_status (*search)(const bb_search *search, bb_view view, size_t index, void *context);
    /* Finishes the findings of all the views, which are in the image's pixels. */
    bb_status (*conclude)(bb_findings findings, int image_height, void *context);
    void *context;
} bb_frame_plan;

/* Takes the detector's turn. `region` and `options` may be NULL. */
bb_status bb_process_frame(const bb_frame_plan *plan, const bb_image *image, const bb_region *region,
                           const bb_call_options *options, bb_result **result);
