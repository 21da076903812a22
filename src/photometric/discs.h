/* A real camera's image of a sharp edge is far from the alignment's model: it has halos, and each cell inside a large
 * disc has no contrast to fit its light to. A lone dot that two blocks share is hardly placed at all, since each has
 * its own gain. So boards of large or sparse discs are placed by their centroids. */
#pragma once

#include "board/board.h"
#include "features/host_levels.h"
#include "geometry/placement.h"

/* Replaces the centres, if the board gains by it. */
bb_status bb_measure_discs(bb_arena *arena, const bb_pyramid *pyramid, bb_host_levels *levels, const bb_board *board,
                           const bb_placement *placement, bb_pair **centres, size_t *count, bool *replaced);
