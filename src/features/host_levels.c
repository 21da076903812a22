#include "features/host_levels.h"

bb_status bb_host_level_read(bb_arena *arena, const bb_pyramid *pyramid, int index, bb_host_levels *levels) {
    const bb_level layout = pyramid->layout.levels[index];
    const size_t count = (size_t)layout.width * layout.height;
    uint16_t *pixels;
    if (levels->items[index].pixels)
        return BB_OK;
    BB_NEW(arena, pixels, count);
    bb_queue_read_from(pyramid->queue, pyramid->pixels, layout.offset * sizeof *pixels, pixels, count * sizeof *pixels);
    BB_TRY(bb_queue_wait(pyramid->queue));
    levels->items[index] = (bb_host_level){pixels, layout.width, layout.height, 1 << index};
    return BB_OK;
}
