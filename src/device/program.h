/* Builds the embedded kernels, through a cache of binaries on disk. */
#pragma once

#include "device/device.h"

/* Sets device->program. Any trouble with the cache costs a build from source and nothing else. */
bb_status bb_program_build(bb_device *device);
