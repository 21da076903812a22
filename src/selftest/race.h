/* Times a GPU against the built-in device. Launches, copies and waits can make a small one the slower. */
#pragma once

#include "device/device.h"

typedef struct {
    uint64_t rival;    /* which built-in device, with how many threads; 0 before any race */
    double seconds[2]; /* the GPU's, and that one's */
} bb_race;

/* Fills in the seconds. */
bb_status bb_run_race(const bb_device *gpu, const bb_device *builtin, bb_race *race);
