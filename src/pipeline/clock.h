/* The times of a video's frames. They are measurements: some are early or late, and some come in bursts. */
#pragma once

#include "search/warnings.h"

enum { BB_REMEMBERED_INTERVALS = 16 };

typedef struct {
    double last_time, intervals[BB_REMEMBERED_INTERVALS]; /* a ring, without gaps and jumps back */
    int count;
    bool has_started;
    int doubtful_frames; /* for which the mean interval still stands in for the stamps */
    int gaps_running;
} bb_frame_clock;

typedef struct {
    double seconds;   /* since the last frame; 0 after a gap or a jump back, and for the first */
    bool guessed;     /* whether the caller gave no times, or ones that cannot be right */
    bool is_doubtful; /* the latter */
    int image_height;
} bb_interval;

/* `time` is NULL if the caller has none, and `readout` NaN if unknown. */
bb_interval bb_frame_clock_advance(bb_frame_clock *clock, const double *time, double readout, bb_warnings *warnings);
