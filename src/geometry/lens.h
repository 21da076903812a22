/* Lens models: between the camera's frame and raw pixels. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Plain data, which may be copied. */
struct bb_camera {
    bb_lens_model model;
    double fx, fy, cx, cy, skew;
    double k[8];       /* in OpenCV's order for the model */
    double reach;      /* beyond this tangent (or angle, for a fisheye) the polynomial folds back */
    int width, height; /* 0 if unknown */
};

/* Both return false where the model does not reach. */
bool bb_lens_project(const bb_camera *camera, const double point[3], double pixel[2]);
bool bb_lens_unproject(const bb_camera *camera, const double pixel[2], double ray[3]);

/* The camera of the crop that starts at (x, y), made `shrink` times smaller. */
bb_camera bb_lens_of_crop(const bb_camera *camera, int x, int y, int shrink);

bb_status bb_lens_check_image(const bb_camera *camera, int width, int height);
