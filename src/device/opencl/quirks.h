/* Where particular drivers need particular treatment. */
#pragma once

#include <string.h>

#include "device/device.h"

/* PoCL keeps a cache of its own, and asking it for a binary compiles every kernel a second time. */
static inline bool bb_caches_itself(const bb_device *device) {
    return strstr(device->info.platform, "Portable Computing Language") != NULL;
}

/* Mesa's software renderer calls itself a GPU, and is much slower than a CPU driver. */
static inline bool bb_poses_as_gpu(const bb_device *device) { return strstr(device->info.name, "llvmpipe") != NULL; }

/* Mesa 22's rusticl gives its SIMD width as every kernel's work-group limit, but runs larger groups. */
static inline bool bb_understates_group_limit(const bb_device *device) {
    return strstr(device->info.platform, "rusticl") != NULL;
}

/* NVIDIA's driver loads its compiler from other libraries, which a container may lack. */
static inline bool bb_loads_its_compiler(const bb_device *device) {
    return strstr(device->info.platform, "NVIDIA") != NULL;
}
