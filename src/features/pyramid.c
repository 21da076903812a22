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

static void halve(bb_pyramid *pyramid) {
    bb_queue *queue = pyramid->queue;
    const bool cpu = bb_queue_device(queue)->cpu_shape;
    bb_queue_write(queue, pyramid->levels, &pyramid->layout, sizeof pyramid->layout);
    for (int k = 1; k < pyramid->layout.count; k++) {
        const size_t width = pyramid->layout.levels[k].width, height = pyramid->layout.levels[k].height;
        BB_LAUNCH(queue, pyramid_halve, cpu ? 1 : bb_divide_up(width, GPU_GROUP),
                  cpu ? bb_divide_up(height, CPU_HALVE_ROWS) : height, BB_BUFFER_AT(pyramid->pixels),
                  BB_BUFFER_AT(pyramid->levels), BB_INT(k));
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
    uint16_t *grey = bb_queue_map(queue, pyramid->pixels, (size_t)pyramid->width * pyramid->height * sizeof *grey);
    if (!grey)
        return;
    bb_grey_read(source, region, shrink, grey);
    bb_queue_unmap(queue, pyramid->pixels, grey);
    halve(pyramid);
}

void bb_pyramid_warp(const bb_pyramid *source, bb_warp warp, int width, int height, bb_pyramid *warped) {
    *warped = (bb_pyramid){.queue = source->queue,
                           .pixels = BB_BUFFER_WARPED_PIXELS,
                           .levels = BB_BUFFER_WARPED_LEVELS,
                           .width = width,
                           .height = height};
    lay_out(warped);
    const size_t across = bb_queue_device(source->queue)->cpu_shape ? 1 : bb_divide_up(width, GPU_GROUP);
    BB_LAUNCH(source->queue, pyramid_warp, across, height, BB_BUFFER_AT(source->pixels),
              BB_VALUE(source->layout.levels[0]), BB_BUFFER_AT(warped->pixels), BB_VALUE(warped->layout.levels[0]),
              BB_VALUE(warp));
    halve(warped);
}
