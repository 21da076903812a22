/* Bands that run through a whole frame along its rows or columns, as a flickering lamp and a rolling shutter make. */
#pragma once

#include "base/arena.h"
#include "io/image.h"

/* Sets the gains that level them, for each axis that has any. Stripes in the scene itself can pass for them. */
bb_status bb_level_bands(bb_arena *arena, bb_grey_source *source);
