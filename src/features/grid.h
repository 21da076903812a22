/* Ellipses binned by position, for finding those near a point. */
#pragma once

#include "base/arena.h"
#include "features/ellipse.h"

typedef struct {
    int columns, rows;
    float cell_size;
    int *starts;  /* cell c holds members[starts[c]] up to members[starts[c + 1]] */
    int *members; /* indices of ellipses, ascending within a cell */
} bb_grid;

bb_status bb_grid_build(bb_arena *arena, bb_ellipses ellipses, int width, int height, float cell_size, bb_grid *grid);

/* Visits the members of the cells that touch a box. Stop when bb_grid_next gives -1. */
typedef struct {
    const bb_grid *grid;
    int left, right, row, bottom, at, end;
} bb_grid_walk;

bb_grid_walk bb_grid_around(const bb_grid *grid, double x, double y, double reach_x, double reach_y);

static inline int bb_grid_next(bb_grid_walk *walk) {
    while (walk->at == walk->end) {
        if (walk->row > walk->bottom)
            return -1;
        const int *starts = walk->grid->starts + (size_t)walk->row++ * walk->grid->columns;
        walk->at = starts[walk->left];
        walk->end = starts[walk->right + 1];
    }
    return walk->grid->members[walk->at++];
}
