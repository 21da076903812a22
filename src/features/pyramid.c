#include "features/pyramid.h"

#include "base/numbers.h"

size_t bb_pyramid_capacity(const bb_device *device) { return device->max_buffer_bytes / sizeof(uint16_t) * 3 / 4; }

static void lay_out(bb_pyramid *pyramid) {
    bb_levels *layout = &pyramid->layout;
    size_t total = 0;
    for (int k = 0; k < MAX_LEVELS && BB_MIN(pyramid->width, pyramid->height) >> k >= BB_SMALLEST_IMAGE; k++) {
        layout->levels[layout->count++] = (bb_level){(int)total, pyramid->width >> k, pyramid->height >> k};
        total += (size_t)layout->levels[k].width * layout->levels[k].height;
    }
    bb_queue_reserve(pyramid->queue, pyramid->pixels, total * sizeof(uint16_t));
}

static size_t groups_across(const bb_queue *queue, size_t width) {
    return bb_queue_device(queue)->cpu_shape ? 1 : bb_divide_up(width, GPU_GROUP);
}

static size_t groups_down(const bb_queue *queue, size_t height) {
    return bb_queue_device(queue)->cpu_shape ? bb_divide_up(height, CPU_PYRAMID_ROWS) : height;
}

/* The usual image is read by the device where it lies. Returns the number of levels that this makes, if any. */
static int widen(const bb_pyramid *pyramid, const bb_grey_source *source, bb_region region, int shrink) {
    bb_queue *queue = pyramid->queue;
    const bb_image *image = &source->image;
    const int most_shrink = bb_pyramid_halves_quickly(source) ? 2 : 1;
    if (image->type != BB_SAMPLE_UINT8 || image->stride < 0 || image->stride > INT32_MAX || bb_grey_has_gains(source) ||
        shrink > most_shrink)
        return 0;
    const size_t stride = (size_t)image->stride,
                 size = (region.height - 1) * stride + (size_t)region.width * image->channels;
    if (size > bb_queue_device(queue)->max_buffer_bytes)
        return 0;
    bb_queue_borrow(queue, (const uint8_t *)image->pixels + region.y * stride + (size_t)region.x * image->channels,
                    size);
    const bb_level given = {0, region.width, region.height}, *levels = pyramid->layout.levels;
    const int count = BB_MIN(most_shrink / shrink, pyramid->layout.count);
    for (int k = 0; k < count; k++) {
        BB_LAUNCH(queue, pyramid_widen, groups_across(queue, levels[k].width), groups_down(queue, levels[k].height),
                  BB_BUFFER(BORROWED), BB_INT(stride), BB_INT(image->channels), BB_VALUE(given),
                  BB_BUFFER_AT(pyramid->pixels), BB_VALUE(levels[k]));
        bb_queue_note_work(queue, BB_KERNEL_pyramid_widen, (double)size + 2.0 * levels[k].width * levels[k].height);
    }
    return count;
}

static void convert(const bb_pyramid *pyramid, const bb_grey_source *source, bb_region region, int shrink) {
    uint16_t *grey =
        bb_queue_map(pyramid->queue, pyramid->pixels, (size_t)pyramid->width * pyramid->height * sizeof *grey);
    if (grey) {
        bb_grey_read(source, region, shrink, grey);
        bb_queue_unmap(pyramid->queue, pyramid->pixels, grey);
    }
}

static void halve(bb_pyramid *pyramid, int first) {
    bb_queue *queue = pyramid->queue;
    bb_queue_write(queue, pyramid->levels, &pyramid->layout, sizeof pyramid->layout);
    for (int k = first; k < pyramid->layout.count; k++) {
        const size_t width = pyramid->layout.levels[k].width, height = pyramid->layout.levels[k].height;
        BB_LAUNCH(queue, pyramid_halve, groups_across(queue, width), groups_down(queue, height),
                  BB_BUFFER_AT(pyramid->pixels), BB_BUFFER_AT(pyramid->levels), BB_INT(k));
        bb_queue_note_work(queue, BB_KERNEL_pyramid_halve, (double)(width * height * 5 * sizeof(uint16_t)));
    }
}

void bb_pyramid_build(bb_queue *queue, const bb_grey_source *source, bb_region region, int shrink,
                      bb_pyramid *pyramid) {
    *pyramid = (bb_pyramid){.queue = queue,
                            .pixels = BB_BUFFER_PIXELS,
                            .levels = BB_BUFFER_LEVELS,
                            .width = region.width / shrink,
                            .height = region.height / shrink};
    lay_out(pyramid);
    const int made = widen(pyramid, source, region, shrink);
    if (made == 0)
        convert(pyramid, source, region, shrink);
    halve(pyramid, BB_MAX(made, 1));
}

void bb_pyramid_warp(const bb_pyramid *source, bb_warp warp, int width, int height, bb_pyramid *warped) {
    *warped = (bb_pyramid){.queue = source->queue,
                           .pixels = BB_BUFFER_WARPED_PIXELS,
                           .levels = BB_BUFFER_WARPED_LEVELS,
                           .width = width,
                           .height = height};
    lay_out(warped);
    BB_LAUNCH(source->queue, pyramid_warp, groups_across(source->queue, width), height, BB_BUFFER_AT(source->pixels),
              BB_VALUE(source->layout.levels[0]), BB_BUFFER_AT(warped->pixels), BB_VALUE(warped->layout.levels[0]),
              BB_VALUE(warp));
    halve(warped, 1);
}
