/* A detector: a gallery and its networks, resident on a device. */
#pragma once

#include <pthread.h>

#include "device/queue.h"
#include "match/gallery.h"

struct bb_detector {
    bb_gallery *gallery;
    bb_preset preset;
    bool profile;
    bb_queue *queue;
    pthread_mutex_t turn;
};

/* Takes the detector's turn for one call. */
bb_status bb_detector_enter(bb_detector *detector);

/* Ends the call, with nothing left queued. Returns `status`. */
bb_status bb_detector_leave(bb_detector *detector, bb_status status);
