/* Boards often share a sheet, so a found board's plane says what shape and size the blobs around it would have. */
#pragma once

#include "search/finding.h"

enum { BB_NEIGHBOURHOOD = 8 };  /* reaches of a found board */
enum { BB_THINNEST_BLOB = 20 }; /* aspect ratio */

/* Gives the ellipse the shape of a circle on the nearest board's plane, keeping its long axis, which blur spoils least.
 * Returns the circle's sigma in mm, or 0 if there is no such plane. */
double bb_shape_from_neighbour(const bb_findings *findings, bb_ellipse *ellipse);

/* By what share a board would have to stretch, at this point of it, to lie in a neighbour's plane. Returns that
 * neighbour, or NULL. */
const bb_finding *bb_strain_to_neighbour(const bb_findings *findings, const bb_placement *placement,
                                         const double point[2], double *strain);
