/* The references of the usual standard boards, which are built into the library so that a gallery of them opens at
 * once. */
#pragma once

#include "match/gallery.h"

/* Whether they hold this board of the gallery, for its network. */
bool bb_has_shipped_references(const bb_gallery *gallery, size_t index);
void bb_copy_shipped_references(bb_gallery *gallery, size_t index);
