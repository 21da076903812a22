/* What a call has to tell the user. */
#pragma once

#include "match/gallery.h"

typedef enum {
    BB_WARN_OF_CAMERA, /* which every frame repeats; a detector gives each other kind once */
    BB_WARN_OF_SHIFTS,
    BB_WARN_OF_TIME_UNIT,
    BB_WARN_OF_READOUT,
    BB_WARN_OF_LENS,
    BB_WARN_OF_VIBRATION,
    BB_WARNING_KINDS
} bb_warning_kind;

typedef struct {
    char texts[BB_WARNING_KINDS][BB_WARNING_BYTES]; /* empty for none */
    size_t shifted_board;                           /* which the first is about */
} bb_warnings;
