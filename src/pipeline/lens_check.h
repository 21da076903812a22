/* Whether a frame's boards look bent only because the camera is wrong. */
#pragma once

#include "search/finding.h"

/* Boards that really are bent would cost every frame a check, so each that finds nothing doubles the wait. */
typedef struct {
    int wait, waited; /* in frames with bent boards */
} bb_lens_checks;

/* It may write a warning. */
void bb_check_lens(const bb_search *search, const bb_camera *camera, bb_lens_checks *checks);
