/* A line is a column (axis 0) or a row (axis 1). Bands change the brightness from one line to the next by the same
 * share all along it, and so by the median share. */
#include "io/bands.h"

#include "base/numbers.h"
#include "base/parallel.h"

enum { GLIMPSED_LINES = 96, GLIMPSES = 5, PROBES = 95 }; /* the latter two on a half line, and on a whole one */
enum { FIRST_LINES = 21 }; /* of which a banded frame has one that steps, 99 times in 100 */
enum { SHORTEST_SIDE = 64 };
static const float LEAST_STEP = 0.03F;  /* of the brightness, over two lines, which a colour mosaic does not change */
static const float BANDED_SHARE = 0.2F; /* of the lines; a scene's own edges cross the frame on far fewer */
static const float DARK = 500;          /* of 65535; keeps noise in the shadows from counting as a large share */
static const float MEMORY = 0.98F;      /* from line to line, so that errors do not add up; slow changes do no harm */
static const float MOST_LOG_GAIN = 0.7F;

static int side_of(const bb_grey_source *source, int axis) { return axis ? source->image.height : source->image.width; }

static float grey_on(const bb_grey_source *source, int axis, int line, int along) {
    return DARK + (axis ? bb_grey_at(source, along, line) : bb_grey_at(source, line, along));
}

/* By counting ranks, which has no branch to mispredict and fills vectors. */
static float median_of(const float *values, int count) {
    float median = INFINITY;
    for (int i = 0; i < count; i++) {
        int at_most = 0;
        for (int k = 0; k < count; k++)
            at_most += values[k] <= values[i];
        median = at_most > count / 2 ? BB_MIN(median, values[i]) : median;
    }
    return median;
}

/* The median of the log of the brightness `gap` lines on over that of this one, at `count` places from `start` to
 * `end`. */
static float median_step(const bb_grey_source *source, int axis, int line, int gap, int start, int end, int count) {
    float ratios[PROBES];
    for (int i = 0; i < count; i++) {
        const int along = start + (2 * i + 1) * (end - start) / (2 * count);
        ratios[i] = grey_on(source, axis, line + gap, along) / grey_on(source, axis, line, along);
    }
    return logf(median_of(ratios, count));
}

/* Whether the two halves of the frame step together, more often than apart. */
static bool is_banded(const bb_grey_source *source, int axis) {
    const int lines = side_of(source, axis) - 2, length = side_of(source, !axis);
    int together = 0;
    for (int i = 0; i < GLIMPSED_LINES && (i < FIRST_LINES || together > 0); i++) {
        const int line = (int)(fmod(i * 0.6180339887, 1) * lines); /* the golden ratio is in step with no period */
        const float first = median_step(source, axis, line, 2, 0, length / 2, GLIMPSES);
        if (fabsf(first) < LEAST_STEP)
            continue;
        const float second = median_step(source, axis, line, 2, length / 2, length, GLIMPSES);
        together += (fabsf(second) >= LEAST_STEP) * (first * second > 0 ? 1 : -1);
    }
    return (float)together > BANDED_SHARE * GLIMPSED_LINES;
}

typedef struct {
    const bb_grey_source *source;
    int axis;
    float *steps;
} stepping;

static bb_status measure_step(const void *context, size_t line) {
    const stepping *s = context;
    s->steps[line + 1] = median_step(s->source, s->axis, (int)line, 1, 0, side_of(s->source, !s->axis), PROBES);
    return BB_OK;
}

/* None is above 1, so that no pixel is clipped. */
static void measure_gains(const bb_grey_source *source, int axis, float *gains) {
    const int lines = side_of(source, axis);
    float darkest = 0;
    bb_in_parallel(measure_step, &(stepping){source, axis, gains}, (size_t)lines - 1, 5);
    for (int line = 1; line < lines; line++) {
        gains[line] = (float)bb_clamp(MEMORY * gains[line - 1] + gains[line], -MOST_LOG_GAIN, MOST_LOG_GAIN);
        darkest = BB_MIN(darkest, gains[line]);
    }
    for (int line = 0; line < lines; line++)
        gains[line] = expf(darkest - gains[line]);
}

bb_status bb_level_bands(bb_arena *arena, bb_grey_source *source) {
    for (int axis = 0; axis < 2 && BB_MIN(source->image.width, source->image.height) >= SHORTEST_SIDE; axis++) {
        if (!is_banded(source, axis))
            continue;
        float *gains;
        BB_NEW(arena, gains, (size_t)side_of(source, axis));
        measure_gains(source, axis, gains);
        source->gains[axis] = gains;
    }
    return BB_OK;
}

void bb_probe_bands(const bb_grey_source *source, const double centre[2], double half_side,
                    bb_band_evidence *evidence) {
    for (int axis = 0; axis < 2; axis++) {
        const float *gains = source->gains[axis];
        const int lines = side_of(source, axis) - 2, length = side_of(source, !axis) - 1;
        const int start = (int)bb_clamp(centre[!axis] - half_side, 0, length),
                  end = (int)bb_clamp(centre[!axis] + half_side, 0, length);
        for (int line = (int)bb_clamp(centre[axis] - half_side, 0, lines);
             gains && line < (int)bb_clamp(centre[axis] + half_side, 0, lines); line++) {
            const double step = logf(gains[line] / gains[line + 2]);
            evidence->expected += step * step;
            evidence->shown += step * median_step(source, axis, line, 2, start, end, 3 * GLIMPSES);
        }
    }
}
