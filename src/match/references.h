/* Reference descriptors: each board is rendered and described as a camera's image would be. */
#pragma once

#include "match/gallery.h"

/* Writes it with unit length, `stride` values apart. */
void bb_reference_descriptor(const bb_gallery *gallery, size_t reference, float *values, size_t stride);

/* Computes the references on a device, but for those that are shipped. */
bb_status bb_gallery_describe(bb_gallery *gallery);
