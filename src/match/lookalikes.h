/* Boards that share most of their larger blobs, at any size and after any quarter turn. */
#pragma once

#include "board/board.h"

enum { BB_MOST_LOOKALIKES = 32 };

typedef struct {
    uint32_t board;
    int quarters; /* the turns that lay its blobs on those of the board whose lookalike it is */
} bb_lookalike;

typedef struct {
    bb_lookalike *items;
    size_t count;
} bb_lookalikes;

/* A point in shares of a board's sides from its centre, turned. */
static inline void bb_turn_by_quarters(int quarters, double point[2]) {
    for (int i = 0; i < (quarters & 3); i++) {
        const double x = point[0];
        point[0] = -point[1], point[1] = x;
    }
}

/* Fills in a list for each board. Boards with the very same pattern are not listed, as nothing could part them. */
bb_status bb_find_lookalikes(bb_arena *arena, bb_board *const *boards, size_t count, bb_lookalikes *lists);
