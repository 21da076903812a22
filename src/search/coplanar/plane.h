/* Boards often share a sheet, so a found board's plane says what shape and size the blobs around it would have. */
#pragma once

#include "search/finding.h"

/* Gives the ellipse the shape of a circle on the nearest board's plane, keeping its long axis, which blur spoils least.
 * Also gives the circle's sigma in mm, and the rotation from that board's axes to the whitened ellipse's. Returns the
 * board, or NULL if there is none. */
const bb_finding *bb_shape_from_plane(const bb_findings *findings, bb_ellipse *ellipse, double *sigma,
                                      double *rotation);

/* By what share a board would have to stretch, at this point of it, to lie in an adjacent board's plane. Returns that
 * board, or NULL. */
const bb_finding *bb_strain_to_plane(const bb_findings *findings, const bb_placement *placement, const double point[2],
                                     double *strain);
