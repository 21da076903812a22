/* Where compiled kernels are kept. */
#pragma once

#include "platform/platform.h"

/* The path of an entry, whose key covers the kernels' source. Makes the folder. False if there is no place for one. */
bool bb_cache_path(uint64_t key, const char *suffix, char path[BB_PATH_BYTES]);
