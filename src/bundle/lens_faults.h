/* Which assumption about a camera is wrong. */
#pragma once

#include "geometry/lens.h"

#define BB_WATER_INDEX 1.34

typedef enum {
    BB_FAULT_ZOOM,      /* the amount is the true focal length over the given one */
    BB_FAULT_STRETCH,   /* the picture's width over that which its height implies */
    BB_FAULT_FLAT_PORT, /* the refractive index */
    BB_FAULT_DISTORTION /* pixels, by which a usual centre is further out */
} bb_lens_fault;

/* Writes the cause and its remedy. */
void bb_describe_lens_fault(const bb_camera *given, bb_lens_fault fault, double amount, char *text, size_t size);

/* The same for the likeliest fault, going by the lens that fits the pictures. `tangent` is of the usual angle off the
 * axis, at which the two lenses are compared. Returns by how many pixels they differ there. */
double bb_name_lens_fault(const bb_camera *given, const bb_camera *fitted, double tangent, char *text, size_t size);
