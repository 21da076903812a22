/* A detector: a gallery and its networks, resident on a device. */
#pragma once

#include "base/lock.h"
#include "device/queue.h"
#include "pipeline/lens_check.h"
#include "pipeline/rig_search.h"
#include "search/method.h"

struct bb_detector {
    bb_gallery *gallery;
    const bb_method *method;
    bb_sought_rigs rigs;
    bool profile, has_warned[BB_WARNING_KINDS];
    bb_lens_checks lens_checks;
    bb_kept_compute compute;
    bb_queue *queue; /* NULL while no device works */
    bb_device_info device;
    bb_arena_store store;
    bb_lock turn;
};

/* It may be made again after BB_ERROR_DEVICE. It allocates from `arena`, which outlives the work that it queues. */
typedef bb_status (*bb_detector_call)(bb_detector *detector, bb_arena *arena, void *context);

/* Makes the call in the detector's turn, and leaves nothing queued. If the device fails, the detector opens it anew or
 * else moves to the next one, and the call is made there. */
bb_status bb_detector_run(bb_detector *detector, bb_detector_call call, void *context);
