/* Recognises a whole board by its thumbnail, once its size and attitude are known. This works on boards whose blobs
 * have merged, which leaves no seed to start from. */
#pragma once

#include "board/board.h"

enum { BB_THUMBNAIL_SIDE = 16, BB_THUMBNAIL_CELLS = BB_THUMBNAIL_SIDE * BB_THUMBNAIL_SIDE };

/* Brightness over a board, whatever its aspect, row by row and in any unit. */
typedef struct {
    float cells[BB_THUMBNAIL_CELLS];
} bb_thumbnail;

/* The same with a mean of 0 and a fixed length, for correlating. */
typedef struct {
    int16_t cells[BB_THUMBNAIL_CELLS];
} bb_template;

/* As a level of the pyramid would show it, on paper of brightness 0. */
void bb_thumbnail_draw(const bb_board *board, bb_thumbnail *thumbnail);

/* `blur` is a covariance in square cells: xx, xy, yy. */
bb_template bb_template_through(const bb_thumbnail *thumbnail, const double blur[3]);
bb_template bb_template_of(const bb_thumbnail *thumbnail);

/* From -1 to 1. */
float bb_template_correlation(const bb_template *a, const bb_template *b);

/* A template at half the resolution, for sifting many boards over many places. */
enum { BB_SKETCH_CELLS = BB_THUMBNAIL_CELLS / 4 };
typedef struct {
    int16_t cells[BB_SKETCH_CELLS];
} bb_sketch;

bb_sketch bb_sketch_of(const bb_thumbnail *thumbnail);

/* The correlation, in units of its own. */
static inline int32_t bb_sketch_product(const bb_sketch *a, const bb_sketch *b) {
    int32_t sum = 0;
    for (int i = 0; i < BB_SKETCH_CELLS; i++)
        sum += a->cells[i] * b->cells[i];
    return sum;
}

float bb_sketch_correlation(int32_t product);
