/* Lens models: between the camera's frame and raw pixels. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/numbers.h"

/* Plain data, which may be copied. */
struct bb_camera {
    bb_lens_model model;
    double fx, fy, cx, cy, skew;
    double k[8];       /* in OpenCV's order for the model */
    double reach;      /* beyond this tangent (or angle, for a fisheye) the polynomial folds back */
    int width, height; /* 0 if unknown */
};

/* By what factor the lens stretches a radius whose square is q. The radius is a tangent, or a fisheye's angle. */
static inline double bb_radial_factor(const bb_camera *camera, double q) {
    const double *k = camera->k;
    if (camera->model == BB_LENS_FISHEYE)
        return 1 + q * (k[0] + q * (k[1] + q * (k[2] + q * k[3])));
    return (1 + q * (k[0] + q * (k[1] + q * k[4]))) / (1 + q * (k[5] + q * (k[6] + q * k[7])));
}

/* From the undistorted plane (x/z and y/z, or a fisheye's angle times its direction) to the distorted one. */
static inline void bb_distort(const bb_camera *camera, const double ideal[2], double distorted[2]) {
    const double x = ideal[0], y = ideal[1], q = x * x + y * y, scale = bb_radial_factor(camera, q);
    const double p1 = camera->model == BB_LENS_OPENCV ? camera->k[2] : 0,
                 p2 = camera->model == BB_LENS_OPENCV ? camera->k[3] : 0;
    distorted[0] = x * scale + 2 * p1 * x * y + p2 * (q + 2 * x * x);
    distorted[1] = y * scale + 2 * p2 * x * y + p1 * (q + 2 * y * y);
}

/* This and its inverse return false where the model does not reach. It is inline since every fit spends its time here.
 */
static inline bool bb_lens_project(const bb_camera *camera, const double point[3], double pixel[2]) {
    const double off_axis = point[0] * point[0] + point[1] * point[1] + 1e-200; /* squared */
    const double scale =
        camera->model == BB_LENS_FISHEYE ? atan2(sqrt(off_axis), point[2]) / sqrt(off_axis) : 1 / point[2];
    if (!(scale > 0 && scale * scale * off_axis <= bb_square(camera->reach)))
        return false;
    double d[2];
    bb_distort(camera, (double[]){point[0] * scale, point[1] * scale}, d);
    pixel[0] = camera->fx * d[0] + camera->skew * d[1] + camera->cx;
    pixel[1] = camera->fy * d[1] + camera->cy;
    return true;
}

bool bb_lens_unproject(const bb_camera *camera, const double pixel[2], double ray[3]);

/* The camera of the crop that starts at (x, y), made `shrink` times smaller. */
bb_camera bb_lens_of_crop(const bb_camera *camera, int x, int y, int shrink);

bb_status bb_lens_check_image(const bb_camera *camera, int width, int height);
