/* The standard families: patterns that follow from an id alone. */
#pragma once

#include "board/board.h"

enum { BB_FAMILY_IDS = 10000, BB_MOST_FAMILY_BLOBS = 763, BB_FAMILY_LOOKALIKES = 3 };

/* The name that sheets and files give the family of a profile. */
const char *bb_family_name(bb_profile profile);

/* False if this release has no family of that name. */
bool bb_family_profile(const char *name, bb_profile *profile);

/* One of the ids that most resemble a standard board, at its size, and the quarter turns that lay it on that board. */
bb_status bb_family_lookalike(const bb_board_info *board, int index, bb_board **other, int *quarters);

/* One of an id's candidate patterns, largest blob first, on a board of side 1. Returns the number of blobs.
 * models/family/screen.py chose among them, and only the Python package's own copy of the library exports this. */
BB_PRIVATE_API size_t bb_private_family_pattern(bb_profile profile, int id, int variant, bb_blob *blobs);
