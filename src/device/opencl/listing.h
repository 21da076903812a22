/* The machine's OpenCL devices, in order of preference. */
#pragma once

#include "device/device.h"

enum { BB_MAX_DEVICES = 32 };

/* Fills in `info`, `id` and `max_buffer_bytes`. Discrete GPUs come first, then integrated ones, then the rest. */
bb_status bb_list_devices(bb_device devices[BB_MAX_DEVICES], size_t *count);

/* `wish` is as bb_compute_options describes it. */
bool bb_device_matches(const bb_device *device, size_t index, const char *wish);
