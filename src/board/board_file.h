/* What the readers of our board files and of BlobBoards.jl's have in common. */
#pragma once

#include "board/board.h"
#include "io/json.h"

/* A missing value means dark. */
bb_status bb_board_parse_polarity(const json_t *value, bb_polarity *polarity);

bool bb_is_julia_board(const json_t *root);
bb_status bb_board_from_julia(bb_arena *arena, const json_t *root, bb_board **board);
