/* The built-in device: the kernels of cl/, compiled with the library once for each instruction set. */
#pragma once

#include "device/device.h"

/* Describes the device for one of the sets that this processor has, the fastest first. False past the last, and in a
 * library that was built without the device. */
bool bb_describe_builtin(size_t index, bb_device *device);

/* Fails if BLOBBOARDS_INSTRUCTIONS, which leaves out the faster sets, names none. */
bb_status bb_check_instructions_setting(void);
