/* Bands that run through a whole frame along its rows or columns, as a flickering lamp and a rolling shutter make. */
#pragma once

#include "base/arena.h"
#include "io/image.h"

/* Sets the gains that level them, for each axis that has any. Stripes in the scene itself can pass for them. */
bb_status bb_level_bands(bb_arena *arena, bb_grey_source *source);

/* Of the steps of the gains from line to line: their sum of squares, and their products with the image's own steps. */
typedef struct {
    double expected, shown;
} bb_band_evidence;

/* Adds the evidence of a square of the image. Where the bands lie on it, `shown` grows as `expected` does. */
void bb_probe_bands(const bb_grey_source *source, const double centre[2], double half_side, bb_band_evidence *evidence);
