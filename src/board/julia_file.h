/* The board files of BlobBoards.jl, the tool of the paper's authors. */
#pragma once

#include "board/board.h"
#include "io/json.h"

bool bb_is_julia_board(const json_t *root);
bb_status bb_board_from_julia(bb_arena *arena, const json_t *root, bb_board **board);
