/* A rolling shutter shifts each row by its own amount. A steady motion shears and stretches a board, and a vibration
 * makes it wavy. Either can pass for a tilt or a bend. */
#pragma once

#include "geometry/refine.h"

/* Adds to a placement's covariance as far as shifted rows explain its centres better. Returns whether they show a
 * vibration. */
bool bb_allow_for_shifted_rows(const bb_placement *placement, const bb_pair *centres, size_t count,
                               double covariance[36]);
