/* Named counts and timings, collected over one call. */
#pragma once

#include "blobboards.h"

enum { BB_MAX_STATISTICS = 64 };

typedef struct {
    bb_statistic entries[BB_MAX_STATISTICS];
    size_t count;
    double lap_start;
} bb_statistics;

/* Seconds on the monotonic clock. */
double bb_clock(void);

void bb_statistics_start(bb_statistics *statistics);

/* Adds to the figure called `name`, which must be a string literal. */
void bb_statistics_add(bb_statistics *statistics, const char *name, double value);

/* Adds the seconds since the last lap, or since the start, to `name`. */
void bb_statistics_lap(bb_statistics *statistics, const char *name);
