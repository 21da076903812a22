#include "features/grid.h"

static int column_at(const bb_grid *grid, double x) { return (int)bb_clamp(x / grid->cell_size, 0, grid->columns - 1); }

static int row_at(const bb_grid *grid, double y) { return (int)bb_clamp(y / grid->cell_size, 0, grid->rows - 1); }

static int cell_of(const bb_grid *grid, const bb_ellipse *e) {
    return row_at(grid, e->y) * grid->columns + column_at(grid, e->x);
}

bb_status bb_grid_build(bb_arena *arena, bb_ellipses ellipses, int width, int height, float cell_size, bb_grid *grid) {
    *grid = (bb_grid){.columns = (int)((float)width / cell_size) + 1,
                      .rows = (int)((float)height / cell_size) + 1,
                      .cell_size = cell_size};
    const size_t cells = (size_t)grid->columns * grid->rows;
    BB_NEW(arena, grid->starts, cells + 1);
    BB_NEW(arena, grid->members, ellipses.count);
    for (size_t i = 0; i < ellipses.count; i++)
        grid->starts[cell_of(grid, &ellipses.items[i])]++;
    for (size_t cell = 0; cell < cells; cell++)
        grid->starts[cell + 1] += grid->starts[cell];
    for (size_t i = ellipses.count; i-- > 0;)
        grid->members[--grid->starts[cell_of(grid, &ellipses.items[i])]] = (int)i;
    return BB_OK;
}

bb_grid_walk bb_grid_around(const bb_grid *grid, double x, double y, double reach_x, double reach_y) {
    return (bb_grid_walk){.grid = grid,
                          .left = column_at(grid, x - reach_x),
                          .right = column_at(grid, x + reach_x),
                          .row = row_at(grid, y - reach_y),
                          .bottom = row_at(grid, y + reach_y)};
}
