/* Elliptical non-maximum suppression. */
#pragma once

#include "features/grid.h"
#include "features/pyramid.h"

/* Drops each seed that has a stronger one inside its ellipse. The seeds must come strongest first. */
bb_status bb_suppress(bb_arena *arena, const bb_pyramid *pyramid, bb_ellipses *seeds);
