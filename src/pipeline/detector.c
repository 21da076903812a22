#include "pipeline/detector.h"

#include <stdlib.h>

#include "base/pool.h"
#include "features/network.h"
#include "match/nearest.h"
#include "selftest/selftest.h"

static const bb_method *const METHODS[] = {
    [BB_PRESET_DEFAULT] = &BB_DEFAULT_METHOD, [BB_PRESET_PAPER] = &BB_PAPER_METHOD, [BB_PRESET_FAST] = &BB_FAST_METHOD};

void bb_detector_options_defaults(bb_detector_options *options) { *options = (bb_detector_options){0}; }

typedef struct {
    bb_detector *detector;
    bb_detector_call call; /* may be NULL */
    void *context;
} request;

static bb_status attempt(const request *wanted) {
    bb_queue *queue = wanted->detector->queue;
    BB_TRY(bb_queue_check_process(queue));
    bb_arena arena = {.store = &wanted->detector->store};
    const bb_status status = bb_queue_settle(queue, wanted->call(wanted->detector, &arena, wanted->context));
    bb_arena_free(&arena);
    bb_arena_store_reset(arena.store);
    return status;
}

static void leave_device(bb_detector *detector) {
    bb_queue_free(detector->queue);
    detector->queue = NULL;
}

static bb_status move_to(const bb_device *device, void *context) {
    const request *wanted = context;
    bb_detector *detector = wanted->detector;
    BB_TRY(bb_queue_create(device, detector->profile, &detector->queue));
    bb_networks_upload(detector->queue, &detector->gallery->weights);
    bb_status status = bb_references_upload(detector->queue, detector->gallery);
    bb_queue_report(detector->queue, &(bb_statistics){0}); /* so that the first frame's figures are its own */
    if (status == BB_OK && wanted->call)
        status = attempt(wanted);
    if (status == BB_OK)
        detector->device = device->info;
    else
        leave_device(detector);
    return status;
}

static bb_status find_device(request *wanted, const bb_device *failed) {
    return bb_on_sound_device(bb_compute_of(&wanted->detector->compute), failed, move_to, wanted);
}

static bb_status recover(request *wanted) {
    const bb_device *failed = bb_device_retain(bb_queue_device(wanted->detector->queue));
    bb_device_retire(failed);
    leave_device(wanted->detector);
    const bb_status status = find_device(wanted, failed);
    bb_device_release(failed);
    return status;
}

bb_status bb_detector_run(bb_detector *detector, bb_detector_call call, void *context) {
    BB_REQUIRE_GIVEN(detector);
    request wanted = {detector, call, context};
    bb_lock_acquire(&detector->turn);
    bb_pool_note_frame(true);
    bb_status status = detector->queue ? attempt(&wanted) : find_device(&wanted, NULL);
    if (status == BB_ERROR_DEVICE && detector->queue)
        status = recover(&wanted);
    bb_pool_note_frame(false);
    bb_lock_release(&detector->turn);
    return status;
}

/* Options that name no device leave the choice to the gallery's. */
static bb_compute_options compute_for(const bb_gallery *gallery, bb_compute_options own) {
    bb_compute_options inherited = bb_compute_of(&gallery->compute);
    inherited.kernels = own.kernels == BB_KERNELS_AUTO ? inherited.kernels : own.kernels;
    return own.device ? own : inherited;
}

bb_status bb_detector_create(const bb_gallery *gallery, const bb_detector_options *options, bb_detector **detector) {
    BB_REQUIRE_GIVEN(detector);
    *detector = NULL;
    BB_REQUIRE_GIVEN(gallery);
    const bb_detector_options defaults = {0};
    options = options ? options : &defaults;
    BB_REQUIRE((unsigned)options->preset < BB_LENGTH(METHODS), "preset must be default, fast or paper");
    BB_REQUIRE(options->rig_count == 0 || options->preset != BB_PRESET_PAPER,
               "rigs need the default or the fast preset");
    bb_detector *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    *made = (bb_detector){
        .gallery = bb_gallery_retain(gallery), .method = METHODS[options->preset], .profile = options->profile != 0};
    const bb_compute_options compute = compute_for(gallery, options->compute);
    bb_status status = bb_compute_keep(&compute, &made->compute);
    status = status == BB_OK ? bb_sought_rigs_open(gallery, options->rigs, options->rig_count, &made->rigs) : status;
    status = status == BB_OK ? find_device(&(request){.detector = made}, NULL) : status;
    if (status == BB_OK)
        *detector = made;
    else
        bb_detector_free(made);
    return status;
}

const bb_device_info *bb_detector_get_device(const bb_detector *detector) { return &detector->device; }

void bb_detector_free(bb_detector *detector) {
    if (!detector)
        return;
    bb_queue_free(detector->queue);
    bb_sought_rigs_close(&detector->rigs);
    bb_gallery_free(detector->gallery);
    free(detector->store.memory);
    free(detector);
}
