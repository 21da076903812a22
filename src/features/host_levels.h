/* A pyramid's levels on the host, for the few measurements that are not worth a kernel. */
#pragma once

#include "base/arena.h"
#include "features/pyramid.h"

typedef struct {
    const uint16_t *pixels;
    int width, height, shrink;
} bb_host_level;

typedef struct {
    bb_host_level items[MAX_LEVELS];
} bb_host_levels;

/* Reads it from the device, and waits, only the first time. */
bb_status bb_host_level_read(bb_arena *arena, const bb_pyramid *pyramid, int index, bb_host_levels *levels);
