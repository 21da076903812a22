/* An image on the device, at halving resolutions. */
#pragma once

#include "device/queue.h"
#include "io/image.h"

enum { BB_SMALLEST_IMAGE = 8 }; /* pixels a side; also of the coarsest level */

/* Must outlive the queue's next wait. */
typedef struct {
    bb_queue *queue;
    bb_levels layout;
    bb_buffer pixels, levels;
    int width, height;
} bb_pyramid;

static inline bool bb_in_image(const bb_pyramid *pyramid, const double pixel[2]) {
    return pixel[0] >= -0.5 && pixel[1] >= -0.5 && pixel[0] <= pyramid->width - 0.5 &&
           pixel[1] <= pyramid->height - 0.5;
}

/* The most pixels that one pyramid on this device can have. */
size_t bb_pyramid_capacity(const bb_device *device);

/* Whether a pyramid of half the image's size takes less time than a whole one. */
static inline bool bb_pyramid_halves_quickly(const bb_grey_source *source) {
    return source->image.type == BB_SAMPLE_UINT8 && source->image.channels == 1 && !bb_grey_has_gains(source);
}

/* Uploads a region of the image, `shrink` times smaller. Its pixels must last until the queue's next wait. */
void bb_pyramid_build(bb_queue *queue, const bb_grey_source *source, bb_region region, int shrink, bb_pyramid *pyramid);

/* Replaces the queue's one warped pyramid. */
void bb_pyramid_warp(const bb_pyramid *source, bb_warp warp, int width, int height, bb_pyramid *warped);
