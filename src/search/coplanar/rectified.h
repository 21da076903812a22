/* The sheet around a found board, seen square on, in the cells of the thumbnails of boards of one size. */
#pragma once

#include "search/state.h"

typedef struct {
    const bb_finding *finding;
    bb_size_class sought;
    double size[2];    /* mm, of those boards */
    int columns, rows; /* with the finding in the middle */
    double origin[2];  /* the image of the first cell's centre, */
    double map[4];     /* and the derivative of the pixel by the cell */
    double blur[3];    /* the lens's covariance, in square cells */
    uint16_t *cells;
    bb_pyramid warped;
    size_t openings;
    bool *open; /* for each cell, whether a thumbnail that starts there may show a new board */
} bb_rectified;

/* Lays one out. False if such boards would be too large or too small in the image to need or reward it. */
bool bb_rectified_plan(const bb_search *search, const bb_finding *finding, bb_size_class sought, bb_rectified *plane);

/* Queues the reading of its cells. */
bb_status bb_rectified_read(const bb_search *search, bb_rectified *plane);

/* Sets `open` in the last of `planes`: where there are seeds, next to no found board, and none of the other planes. */
bb_status bb_rectified_find_openings(const bb_search_state *state, bb_rectified *planes, size_t count);

void bb_rectified_to_image(const bb_rectified *plane, double column, double row, double pixel[2]);
