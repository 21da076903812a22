/* Tells of a camera that cannot be an image's, or whose coefficients no lens of its model has. */
#pragma once

#include "geometry/lens.h"

/* It leaves the text as it is unless there is a doubt. */
void bb_doubt_camera(const bb_camera *camera, int width, int height, char *text, size_t bytes);
