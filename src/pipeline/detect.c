/* The search of a single image. */
#include "pipeline/estimates.h"
#include "pipeline/frame.h"
#include "pipeline/large_boards.h"

static bb_status search_by_preset(const bb_search *search, bb_view view, size_t index, void *context) {
    (void)view, (void)index;
    const bb_detector *detector = context;
    BB_TRY(detector->method->search(search));
    if (search->budget->is_thorough)
        BB_TRY(bb_measure_large_boards(search));
    return bb_search_rigs(search, &detector->rigs);
}

static bb_status conclude(bb_findings findings, int image_height, void *context) {
    (void)context;
    bb_finish_estimates(findings, image_height);
    return BB_OK;
}

bb_status bb_detector_detect_with(bb_detector *detector, const bb_image *image, const bb_camera *camera,
                                  const bb_region *region, const bb_call_options *options, bb_result **result) {
    return bb_process_frame(&(bb_frame_plan){detector, camera, NULL, search_by_preset, conclude, detector}, image,
                            region, options, result);
}

bb_status bb_detector_detect(bb_detector *detector, const bb_image *image, const bb_camera *camera,
                             const bb_region *region, bb_result **result) {
    return bb_detector_detect_with(detector, image, camera, region, NULL, result);
}
