/* The caller's pixels, in any supported layout, as 16-bit grey. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

typedef struct {
    bb_image image;        /* with its stride filled in */
    float black, scale;    /* grey = (sample - black) * scale */
    bool has_outliers;     /* samples far beyond the rest, which the range leaves out */
    const float *gains[2]; /* for each column and for each row; may be NULL */
} bb_grey_source;

bb_status bb_image_check_size(int width, int height);

/* Checks the image and infers the range of its samples. */
bb_status bb_grey_open(const bb_image *image, bb_grey_source *source);

static inline bool bb_grey_has_gains(const bb_grey_source *source) { return source->gains[0] || source->gains[1]; }

/* One pixel, without the gains. */
float bb_any_grey_at(const bb_grey_source *source, int x, int y);
static inline float bb_grey_at(const bb_grey_source *source, int x, int y) {
    const bb_image *image = &source->image;
    if (image->type != BB_SAMPLE_UINT8 || image->channels > 2)
        return bb_any_grey_at(source, x, y);
    return source->scale * (float)((const uint8_t *)image->pixels)[y * image->stride + (ptrdiff_t)x * image->channels];
}

/* Writes the region, averaged over squares of `shrink` pixels a side, as packed rows. Partial squares are dropped. */
void bb_grey_read(const bb_grey_source *source, bb_region region, int shrink, uint16_t *grey);
