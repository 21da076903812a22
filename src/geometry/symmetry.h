/* A pattern that looks the same after a turn on the paper. */
#pragma once

#include "geometry/placement.h"

typedef struct {
    int turns; /* equal ones, 1 or more, that make a whole turn */
    double centre[2];
} bb_symmetry;

/* So many of its turns, as a motion of the board. */
bb_pose bb_symmetry_turn(const bb_symmetry *symmetry, int count);

/* Makes each centre that of the blob to which the turn leads. Any that leads to none is dropped. A pose that fitted
 * them does so again after the turn's inverse. */
void bb_turn_centres(const bb_board_info *board, const bb_pose *turn, bb_pair *centres, size_t *count);
