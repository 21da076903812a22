/* Lays an alignment out on the image: its pyramid level, its blocks and the blobs to draw. */
#pragma once

#include "photometric/alignment.h"

enum { BB_MOST_DRAWN_BLOBS = 32 * GPU_GROUP }; /* a word's bits for each item that draws */

/* Fills in the fit's geometry, and the alignment's `box` and `shrink`. False if the box is not in the image. */
bool bb_window_open(const bb_pyramid *pyramid, bb_alignment *alignment, bb_fit *fit);

/* Of one pixel of the level, in the field's coordinates, where the box has an area of 4. */
double bb_window_pixel_area(const bb_fit *fit);

/* Whether any pixel of a block lies on the board. */
bool bb_window_covers(const bb_fit *fit, int block);

/* Projects the blobs that show in the window, largest first. Returns how many there are. */
int bb_window_project(const bb_alignment *alignment, const bb_fit *fit, double faintest, bb_projected_blob *blobs,
                      uint32_t *indices);

/* Where a measured blob's centre projects, in the image's pixels. */
void bb_window_true_centre(const bb_alignment *alignment, size_t index, double pixel[2]);
