#include "pipeline/detector.h"

#include <stdlib.h>

#include "features/network.h"
#include "match/nearest.h"
#include "selftest/selftest.h"

void bb_detector_options_defaults(bb_detector_options *options) { *options = (bb_detector_options){0}; }

static bb_status move_to_device(bb_detector *detector, const bb_detector_options *options) {
    const bb_device *device;
    BB_TRY(bb_open_sound_device(&options->compute, &device));
    BB_TRY(bb_queue_create(device, options->profile != 0, &detector->queue));
    bb_networks_upload(detector->queue, &detector->gallery->weights);
    BB_TRY(bb_references_upload(detector->queue, detector->gallery));
    bb_queue_report(detector->queue, &(bb_statistics){0}); /* so that the first frame's figures are its own */
    return BB_OK;
}

bb_status bb_detector_create(const bb_gallery *gallery, const bb_detector_options *options, bb_detector **detector) {
    BB_REQUIRE_GIVEN(detector);
    *detector = NULL;
    BB_REQUIRE_GIVEN(gallery);
    const bb_detector_options defaults = {0};
    options = options ? options : &defaults;
    BB_REQUIRE(options->preset == BB_PRESET_DEFAULT || options->preset == BB_PRESET_PAPER,
               "preset must be default or paper");
    bb_detector *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    *made = (bb_detector){.gallery = bb_gallery_retain(gallery),
                          .preset = options->preset,
                          .profile = options->profile != 0,
                          .turn = PTHREAD_MUTEX_INITIALIZER};
    const bb_status status = move_to_device(made, options);
    if (status == BB_OK)
        *detector = made;
    else
        bb_detector_free(made);
    return status;
}

const bb_device_info *bb_detector_get_device(const bb_detector *detector) {
    return &bb_queue_device(detector->queue)->info;
}

bb_status bb_detector_enter(bb_detector *detector) {
    BB_REQUIRE_GIVEN(detector);
    BB_TRY(bb_opencl_check_process()); /* first: a fork may have copied the lock held */
    pthread_mutex_lock(&detector->turn);
    return BB_OK;
}

bb_status bb_detector_leave(bb_detector *detector, bb_status status) {
    bb_queue_settle(detector->queue, status);
    pthread_mutex_unlock(&detector->turn);
    return status;
}

void bb_detector_free(bb_detector *detector) {
    if (!detector)
        return;
    bb_queue_free(detector->queue);
    bb_gallery_free(detector->gallery);
    free(detector);
}
