/* Known answers from every kernel. A driver may build the kernels and still compute wrongly. */
#pragma once

#include "device/choice.h"

/* As bb_device_choose, among the devices and shapes that give them all. A driver's verdict is kept for each build.
 * `failed` is as in bb_device_request. */
bb_status bb_on_sound_device(bb_compute_options options, const bb_device *failed, bb_device_task task, void *context);

/* The test itself, whatever an earlier verdict was. */
bb_status bb_test_device(const bb_device *device);

/* The times by which a GPU is chosen or passed over: its own, and the built-in device's. Both are 0 if they are not
 * known. Only the Python package's own copy of the library exports this. */
BB_PRIVATE_API bb_status bb_private_device_race(const char *device, double seconds[2]);
