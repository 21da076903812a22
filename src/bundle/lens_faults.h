/* Which assumption about a camera is wrong, going by the lens that fits its pictures. */
#pragma once

#include "geometry/lens.h"

/* Writes the likeliest cause and its remedy. `tangent` is of the usual angle off the axis, at which the two lenses are
 * compared. Returns by how many pixels they differ there. */
double bb_name_lens_fault(const bb_camera *given, const bb_camera *fitted, double tangent, char *text, size_t size);
