#include "features/suppress.h"

static const float CELL_SIZE = 8; /* pixels; about the width of a usual seed */

bb_status bb_suppress(bb_arena *arena, const bb_pyramid *pyramid, bb_ellipses *seeds) {
    bb_queue *queue = pyramid->queue;
    bb_grid grid;
    uint8_t *survives;
    BB_TRY(bb_grid_build(arena, *seeds, pyramid->width, pyramid->height, CELL_SIZE, &grid));
    BB_NEW(arena, survives, seeds->count);
    bb_queue_write(queue, BB_BUFFER_FRAMES, seeds->items, seeds->count * sizeof *seeds->items);
    bb_queue_write(queue, BB_BUFFER_GRID_STARTS, grid.starts, ((size_t)grid.columns * grid.rows + 1) * sizeof(int));
    bb_queue_write(queue, BB_BUFFER_GRID_MEMBERS, grid.members, seeds->count * sizeof(int));
    bb_queue_reserve(queue, BB_BUFFER_SURVIVORS, seeds->count + 1);
    BB_LAUNCH(queue, suppress, bb_lane_groups(queue, BB_KERNEL_suppress, seeds->count), 1, BB_BUFFER(FRAMES),
              BB_INT(seeds->count), BB_BUFFER(GRID_STARTS), BB_BUFFER(GRID_MEMBERS), BB_INT(grid.columns),
              BB_INT(grid.rows), BB_FLOAT(CELL_SIZE), BB_BUFFER(SURVIVORS));
    bb_queue_read(queue, BB_BUFFER_SURVIVORS, survives, seeds->count);
    BB_TRY(bb_queue_wait(queue));
    size_t kept = 0;
    for (size_t i = 0; i < seeds->count; i++)
        if (survives[i])
            seeds->items[kept++] = seeds->items[i];
    seeds->count = kept;
    return BB_OK;
}
