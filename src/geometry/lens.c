#include "geometry/lens.h"

#include "geometry/linear.h"

enum { NEWTON_STEPS = 30 };

/* Newton's method on bb_distort, kept within the model's reach. */
static bool undistort(const bb_camera *camera, const double target[2], double ideal[2]) {
    const double step = 1e-7;
    ideal[0] = target[0];
    ideal[1] = target[1];
    for (int i = 0; i < NEWTON_STEPS; i++) {
        const double radius = sqrt(ideal[0] * ideal[0] + ideal[1] * ideal[1]);
        for (int axis = 0; axis < 2 && radius > camera->reach; axis++)
            ideal[axis] *= 0.9 * camera->reach / radius;
        double at[2], right[2], below[2];
        bb_distort(camera, ideal, at);
        const double ex = target[0] - at[0], ey = target[1] - at[1];
        if (ex * ex + ey * ey < 1e-22)
            return true;
        bb_distort(camera, (double[]){ideal[0] + step, ideal[1]}, right);
        bb_distort(camera, (double[]){ideal[0], ideal[1] + step}, below);
        const double a = right[0] - at[0], b = below[0] - at[0], c = right[1] - at[1], d = below[1] - at[1];
        ideal[0] += step * (d * ex - b * ey) / (a * d - b * c);
        ideal[1] += step * (a * ey - c * ex) / (a * d - b * c);
    }
    return false;
}

/* The inverse of bb_ideal_scale, after Usenko, Demmel and Cremers (2018): onto the second sphere, then the first. */
static void lift(const bb_camera *camera, const double ideal[2], double ray[3]) {
    const double q = ideal[0] * ideal[0] + ideal[1] * ideal[1] + 1e-200;
    if (camera->model == BB_LENS_FISHEYE) {
        const double angle = sqrt(q), scale = sin(angle) / angle;
        ray[0] = ideal[0] * scale, ray[1] = ideal[1] * scale, ray[2] = cos(angle);
        return;
    }
    const double xi = camera->xi, alpha = camera->alpha, bq = camera->beta * q;
    const double z = alpha ? (1 - alpha * alpha * bq) / (alpha * sqrt(1 - (2 * alpha - 1) * bq) + 1 - alpha) : 1;
    const double scale = (z * xi + sqrt(z * z + (1 - xi * xi) * q)) / (z * z + q);
    ray[0] = ideal[0] * scale, ray[1] = ideal[1] * scale, ray[2] = z * scale - xi;
}

bool bb_lens_unproject(const bb_camera *camera, const double pixel[2], double ray[3]) {
    const double y = (pixel[1] - camera->cy) / camera->fy, x = (pixel[0] - camera->cx - camera->skew * y) / camera->fx;
    double ideal[2];
    if (!undistort(camera, (double[]){x, y}, ideal))
        return false;
    lift(camera, ideal, ray);
    return bb_all_finite(ray, 3);
}

bool bb_is_same_lens(const bb_camera *a, const bb_camera *b) {
    bool is_same = a->identity == b->identity && a->fx == b->fx && a->skew == b->skew;
    for (int k = 0; k < BB_MOST_COEFFICIENTS; k++)
        is_same &= a->coefficients[k] == b->coefficients[k];
    return is_same;
}

bb_camera bb_lens_of_crop(const bb_camera *camera, int x, int y, int shrink) {
    bb_camera crop = *camera;
    crop.fx /= shrink;
    crop.fy /= shrink;
    crop.skew /= shrink;
    crop.cx = (camera->cx - x + 0.5) / shrink - 0.5;
    crop.cy = (camera->cy - y + 0.5) / shrink - 0.5;
    crop.width = crop.height = crop.error_count = 0;
    return crop;
}

bb_status bb_lens_check_image(const bb_camera *camera, int width, int height) {
    if (!camera->width || (camera->width == width && camera->height == height))
        return BB_OK;
    BB_REQUIRE(camera->width != height || camera->height != width,
               "the image is %dx%d but the camera was calibrated at %dx%d: turn the image back, as its EXIF "
               "orientation may have turned it",
               width, height, camera->width, camera->height);
    return BB_FAIL(BB_ERROR_ARGUMENT,
                   "the image is %dx%d but the camera was calibrated at %dx%d. If the image was resized, scale the "
                   "camera by the same factor s: f becomes s f, and c becomes s (c + 0.5) - 0.5. In Python that is "
                   "camera.scaled((%d, %d)), and on the command line --scale-camera",
                   width, height, camera->width, camera->height, width, height);
}
