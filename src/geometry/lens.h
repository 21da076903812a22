/* Lens models: between the camera's frame and raw pixels. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/numbers.h"

enum { BB_MOST_COEFFICIENTS = 14, BB_MOST_INTRINSICS = 4 + BB_MOST_COEFFICIENTS };

/* Plain data, which may be copied. A point goes to the ideal plane, by the model's projection; from there to the
 * distorted plane, by polynomials; and from there to pixels. */
struct bb_camera {
    bb_lens_model model;
    bool has_prism_or_tilt, is_cropped;
    double fx, fy, cx, cy, skew;
    double xi, alpha, beta; /* of the sphere models, each of which is a case of the formula in bb_ideal_scale */
    double k[6], p[2];      /* radial and tangential terms */
    double prism[4];
    double tilt[9];             /* the sensor's, as a homography of the distorted plane */
    double reach, least_cosine; /* an ideal radius, and the cosine of its angle: beyond them the model folds back */
    int width, height;          /* 0 if unknown */
    double readout;             /* seconds; NaN if unknown */
    double coefficients[BB_MOST_COEFFICIENTS]; /* as given */
    /* Independent errors of fx, fy, cx, cy and the coefficients, whose outer products add up to their covariance. */
    double errors[BB_MOST_INTRINSICS][BB_MOST_INTRINSICS];
    int error_count;
    uint64_t identity; /* of the calibration, which resizing the image or rounding in a file does not change */
};

/* Pixels a radian, on the axis. */
static inline double bb_lens_focal(const bb_camera *camera) { return camera->fx / (1 + camera->xi); }

/* What takes x and y to the ideal plane, for a point whose x^2 + y^2 is q. */
static inline double bb_ideal_scale(const bb_camera *camera, double q, double z) {
    if (camera->model == BB_LENS_OPENCV)
        return 1 / z;
    if (camera->model == BB_LENS_FISHEYE)
        return atan2(sqrt(q), z) / sqrt(q);
    const double distance = sqrt(q + z * z), w = z + camera->xi * distance;
    if (z < camera->least_cosine * distance)
        return NAN;
    return 1 / (camera->alpha * sqrt(camera->beta * q + w * w) + (1 - camera->alpha) * w);
}

/* By what factor the lens stretches an ideal radius whose square is q. */
static inline double bb_radial_factor(const bb_camera *camera, double q) {
    const double *k = camera->k;
    if (camera->model == BB_LENS_FISHEYE)
        return 1 + q * (k[0] + q * (k[1] + q * (k[2] + q * k[3])));
    return (1 + q * (k[0] + q * (k[1] + q * k[2]))) / (1 + q * (k[3] + q * (k[4] + q * k[5])));
}

static inline void bb_distort(const bb_camera *camera, const double ideal[2], double distorted[2]) {
    const double x = ideal[0], y = ideal[1], q = x * x + y * y, scale = bb_radial_factor(camera, q);
    const double *p = camera->p, *s = camera->prism, *t = camera->tilt;
    distorted[0] = x * scale + 2 * p[0] * x * y + p[1] * (q + 2 * x * x);
    distorted[1] = y * scale + 2 * p[1] * x * y + p[0] * (q + 2 * y * y);
    if (camera->has_prism_or_tilt) {
        const double u = distorted[0] + q * (s[0] + q * s[1]), v = distorted[1] + q * (s[2] + q * s[3]);
        distorted[0] = (t[0] * u + t[1] * v + t[2]) / (t[6] * u + t[7] * v + t[8]);
        distorted[1] = (t[3] * u + t[4] * v + t[5]) / (t[6] * u + t[7] * v + t[8]);
    }
}

/* This and its inverse return false where the model does not reach. Every fit spends its time here. */
static inline bool bb_lens_project(const bb_camera *camera, const double point[3], double pixel[2]) {
    const double off_axis = point[0] * point[0] + point[1] * point[1] + 1e-200; /* squared */
    const double scale = bb_ideal_scale(camera, off_axis, point[2]);
    if (!(scale > 0 && scale * scale * off_axis <= bb_square(camera->reach)))
        return false;
    double d[2];
    bb_distort(camera, (double[]){point[0] * scale, point[1] * scale}, d);
    pixel[0] = camera->fx * d[0] + camera->skew * d[1] + camera->cx;
    pixel[1] = camera->fy * d[1] + camera->cy;
    return true;
}

/* With the derivative of each coordinate of the pixel by the point. A point that moves along its ray keeps its pixel,
 * so the slope along the ray's main axis follows from the other two. */
static inline bool bb_lens_project_with_slopes(const bb_camera *camera, const double point[3], double pixel[2],
                                               double slopes[2][3]) {
    const int wider = fabs(point[1]) > fabs(point[0]), along = fabs(point[2]) >= fabs(point[wider]) ? 2 : wider;
    const int u = along == 0, v = along == 2 ? 1 : 2;
    const double share = 1e-7, step = share * point[along], per_step = 1 / step;
    double first[3] = {point[0], point[1], point[2]}, second[3] = {point[0], point[1], point[2]}, by_u[2], by_v[2];
    first[u] += step, second[v] += step;
    if (!bb_lens_project(camera, point, pixel) || !bb_lens_project(camera, first, by_u) ||
        !bb_lens_project(camera, second, by_v))
        return false;
    for (int axis = 0; axis < 2; axis++) {
        slopes[axis][u] = (by_u[axis] - pixel[axis]) * per_step;
        slopes[axis][v] = (by_v[axis] - pixel[axis]) * per_step;
        slopes[axis][along] = -(slopes[axis][u] * point[u] + slopes[axis][v] * point[v]) * share * per_step;
    }
    return true;
}

bool bb_lens_unproject(const bb_camera *camera, const double pixel[2], double ray[3]);

/* The camera with a share of each of its errors added. It has none itself. False if there is no such lens. */
bool bb_lens_vary(const bb_camera *camera, const double shares[BB_MOST_INTRINSICS], bb_camera *varied);

/* Gives it the errors of a covariance of `size` intrinsics, which may be NULL, and works out the rest. */
bb_status bb_lens_complete(bb_camera *camera, const double *covariance, size_t size);

bool bb_is_same_lens(const bb_camera *a, const bb_camera *b);

/* The camera of the crop that starts at (x, y), made `shrink` times smaller. */
bb_camera bb_lens_of_crop(const bb_camera *camera, int x, int y, int shrink);

bb_status bb_lens_check_image(const bb_camera *camera, int width, int height);
