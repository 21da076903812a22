#include "pipeline/clock.h"

#include <stdio.h>

static const double USUAL_INTERVAL = 1.0 / 30; /* seconds, for frames that have no time */
static const double LONGEST_INTERVAL = 0.6;    /* after which a motion says nothing of the next */
static const double SUSPECT_INTERVAL = 2;      /* so many in a row are more likely milliseconds */
/* No frame follows so soon: a share of the readout, and one of the mean interval. */
static const double READOUT_SHARE = 0.6, MEAN_SHARE = 0.4;
static const double FASTEST_CHANGE = 0.1, ALIKE = 0.15; /* shares of the mean interval, and of the new one */
enum { DOUBTFUL_FRAMES = 8, SUSPECT_GAPS = 2, LEAST_INTERVALS = 6 };

static double mean_interval(const bb_frame_clock *clock) {
    const int count = BB_MIN(clock->count, BB_REMEMBERED_INTERVALS);
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += clock->intervals[i];
    return sum / count;
}

/* A burst's frames come at once, or unevenly. Two short intervals that are alike are a new frame rate. */
static bool has_sped_up(const bb_frame_clock *clock, double seconds, double readout) {
    const double last = clock->intervals[(clock->count + BB_REMEMBERED_INTERVALS - 1) % BB_REMEMBERED_INTERVALS];
    return clock->doubtful_frames && seconds >= fmax(readout, FASTEST_CHANGE * mean_interval(clock)) &&
           fabs(seconds - last) < ALIKE * seconds && seconds < MEAN_SHARE * mean_interval(clock);
}

bb_interval bb_frame_clock_advance(bb_frame_clock *clock, const double *time, double readout, bb_warnings *warnings) {
    const double seconds = time ? *time - clock->last_time : USUAL_INTERVAL, least = isnan(readout) ? 0 : fabs(readout);
    const bool is_first = !clock->has_started;
    clock->last_time = time ? *time : clock->last_time + seconds, clock->has_started = true;
    clock->gaps_running = !is_first && seconds >= SUSPECT_INTERVAL ? clock->gaps_running + 1 : 0;
    if (clock->gaps_running == SUSPECT_GAPS)
        snprintf(warnings->texts[BB_WARN_OF_TIME_UNIT], BB_WARNING_BYTES,
                 "the frames' times are %g apart, so no motion is followed. Times must be in seconds: are they in "
                 "milliseconds or nanoseconds?",
                 seconds);
    if (is_first || !(seconds >= 0 && seconds <= LONGEST_INTERVAL))
        return (bb_interval){0};
    if (time && has_sped_up(clock, seconds, least)) { /* the last interval was wrongly taken for the usual one */
        clock->count = clock->doubtful_frames = 0;
        return (bb_interval){0};
    }
    clock->intervals[clock->count % BB_REMEMBERED_INTERVALS] = seconds;
    clock->count += clock->count < 2 * BB_REMEMBERED_INTERVALS - 1 ? 1 : 1 - BB_REMEMBERED_INTERVALS;
    const double mean = mean_interval(clock);
    if (time && clock->count >= LEAST_INTERVALS && (clock->count + 2) * mean < clock->count * least)
        snprintf(warnings->texts[BB_WARN_OF_READOUT], BB_WARNING_BYTES,
                 "the frames are %.3g s apart, but the camera's readout of %.3g s cannot be longer than that. One of "
                 "the two is wrong",
                 mean, least);
    if (seconds == 0)
        return (bb_interval){0};
    const bool is_too_soon = seconds < fmax(READOUT_SHARE * least, MEAN_SHARE * mean) || mean < 0.9 * least;
    clock->doubtful_frames = is_too_soon ? DOUBTFUL_FRAMES : BB_MAX(clock->doubtful_frames - 1, 0);
    return (bb_interval){.seconds = clock->doubtful_frames ? fmax(mean, least) : seconds,
                         .guessed = !time || clock->doubtful_frames,
                         .is_doubtful = clock->doubtful_frames};
}
