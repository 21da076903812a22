/* Whole files, read at once and written atomically. */
#pragma once

#include "base/arena.h"

typedef struct {
    const uint8_t *data;
    size_t size;
} bb_bytes;

bb_status bb_file_read(bb_arena *arena, const char *path, int max_megabytes, bb_bytes *bytes);

/* Any failure, or a kill, leaves what was at `path` whole. */
bb_status bb_file_write(const char *path, bb_bytes bytes);
