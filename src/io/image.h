/* The caller's pixels, in any supported layout, as 16-bit grey. */
#pragma once

#include "base/error.h"

typedef struct {
    bb_image image;     /* with its stride filled in */
    float black, scale; /* grey = (sample - black) * scale */
} bb_grey_source;

bb_status bb_image_check_size(int width, int height);

/* Checks the image and infers the range of its samples. */
bb_status bb_grey_open(const bb_image *image, bb_grey_source *source);

/* Writes the region, averaged over squares of `shrink` pixels a side, as packed rows. Partial squares are dropped. */
void bb_grey_read(const bb_grey_source *source, bb_region region, int shrink, uint16_t *grey);
