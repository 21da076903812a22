/* The machine's OpenCL devices, in order of preference. */
#pragma once

#include "device/device.h"
#include "device/warnings.h"

enum { BB_MAX_DEVICES = 32 };

/* Discrete GPUs come first, then integrated ones, then the rest. Drivers and devices that do not answer are noted in
 * `failures`, as are the GPUs that a forked child cannot use. */
bb_status bb_list_opencl_devices(bb_device devices[BB_MAX_DEVICES], size_t *count, bb_device_failures *failures);
