/* Which device does a piece of work: the most preferred one that the user allows and on which the work succeeds. */
#pragma once

#include "device/device.h"

/* It must leave nothing behind when it fails, since it is then tried on the next device. */
typedef bb_status (*bb_device_task)(const bb_device *device, void *context);

typedef struct {
    bb_compute_options options;
    bb_device_check check;
    /* Whether a GPU that nobody asked for is worth using; NULL if any is. */
    bb_status (*race)(const bb_device *gpu, const bb_device *builtin, bool *is_faster);
    bb_device_task task;
    void *context;
    bool own_shape_only; /* otherwise a CPU driver whose own shape fails is tried in the GPU's, unless one is asked for
                          */
    const bb_device *failed; /* one that has just failed, for bb_last_error's cause; may be NULL */
} bb_device_request;

/* Each device that failed on the way leaves a warning. If all do, the error lists them. */
bb_status bb_device_choose(const bb_device_request *request);

/* A copy of the options that owns its text. */
typedef struct {
    char device[256];
    bool has_device;
    bb_kernel_shape kernels;
} bb_kept_compute;

bb_status bb_compute_keep(const bb_compute_options *options, bb_kept_compute *kept);

static inline bb_compute_options bb_compute_of(const bb_kept_compute *kept) {
    return (bb_compute_options){.device = kept->has_device ? kept->device : NULL, .kernels = kept->kernels};
}
