/* Builds the embedded kernels, through a cache of binaries on disk. */
#pragma once

#include "device/device.h"

/* Made by the build from cl/. */
extern const unsigned char bb_kernel_source[];
extern const size_t bb_kernel_source_size;

/* Sets device->program. Any trouble with the cache costs a build from source and nothing else. */
bb_status bb_program_build(bb_device *device);
