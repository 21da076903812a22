#include "geometry/lens.h"

#include <stdlib.h>

#include "base/limits.h"
#include "base/numbers.h"

static const double WIDEST_TANGENT = 20; /* 87 degrees off the axis */
enum { REACH_STEPS = 2000, NEWTON_STEPS = 30 };

/* Fitted rational models often have a pole and a zero that all but cancel, so a fold must last some steps to count. */
static double find_reach(const bb_camera *camera) {
    const bool fisheye = camera->model == BB_LENS_FISHEYE;
    const double widest = fisheye ? 0.95 * BB_PI : atan(WIDEST_TANGENT);
    double reach = 0, last = 0;
    for (int step = 1, falling = 0; step <= REACH_STEPS && falling < 20; step++) {
        const double angle = widest * step / REACH_STEPS, radius = fisheye ? angle : tan(angle);
        const double distorted = radius * bb_radial_factor(camera, radius * radius);
        falling = distorted > last && distorted > 0 ? 0 : falling + 1;
        reach = falling ? reach : radius;
        last = distorted;
    }
    return reach;
}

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

bool bb_lens_unproject(const bb_camera *camera, const double pixel[2], double ray[3]) {
    const double y = (pixel[1] - camera->cy) / camera->fy, x = (pixel[0] - camera->cx - camera->skew * y) / camera->fx;
    double ideal[2];
    if (!undistort(camera, (double[]){x, y}, ideal))
        return false;
    const double radius = sqrt(ideal[0] * ideal[0] + ideal[1] * ideal[1]) + 1e-300;
    const bool fisheye = camera->model == BB_LENS_FISHEYE;
    ray[2] = fisheye ? cos(radius) : 1 / sqrt(1 + radius * radius);
    const double scale = fisheye ? sin(radius) / radius : ray[2];
    ray[0] = ideal[0] * scale;
    ray[1] = ideal[1] * scale;
    return true;
}

bb_camera bb_lens_of_crop(const bb_camera *camera, int x, int y, int shrink) {
    bb_camera crop = *camera;
    crop.fx /= shrink;
    crop.fy /= shrink;
    crop.skew /= shrink;
    crop.cx = (camera->cx - x + 0.5) / shrink - 0.5;
    crop.cy = (camera->cy - y + 0.5) / shrink - 0.5;
    crop.width = crop.height = 0;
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

static bb_status check_matrix(const double K[9]) {
    BB_REQUIRE_GIVEN(K);
    for (int i = 0; i < 9; i++)
        BB_REQUIRE(isfinite(K[i]), "K[%d][%d] is %g", i / 3, i % 3, K[i]);
    BB_REQUIRE(K[0] > 0 && K[4] > 0, "K must have positive focal lengths, not fx = %g and fy = %g", K[0], K[4]);
    BB_REQUIRE(K[3] == 0 && K[6] == 0 && K[7] == 0 && K[8] == 1,
               "K must be [[fx, s, cx], [0, fy, cy], [0, 0, 1]], but its last row is [%g, %g, %g] and K[1][0] is %g: "
               "is it transposed?",
               K[6], K[7], K[8], K[3]);
    return BB_OK;
}

bb_status bb_camera_create(bb_lens_model model, const double K[9], const double *distortion, size_t count, int width,
                           int height, bb_camera **camera) {
    BB_REQUIRE_GIVEN(camera);
    *camera = NULL;
    BB_REQUIRE(model == BB_LENS_OPENCV || model == BB_LENS_FISHEYE, "model must be opencv or fisheye");
    BB_TRY(check_matrix(K));
    BB_REQUIRE(distortion || count == 0, "distortion is NULL");
    BB_REQUIRE((width > 0 && height > 0) || (width == 0 && height == 0), "size must be positive, not %dx%d", width,
               height);
    bb_camera made = {
        .model = model, .fx = K[0], .fy = K[4], .cx = K[2], .cy = K[5], .skew = K[1], .width = width, .height = height};
    const size_t supported = model == BB_LENS_FISHEYE ? 4 : 8;
    for (size_t i = 0; i < count; i++) {
        BB_REQUIRE(isfinite(distortion[i]), "dist[%zu] is %g", i, distortion[i]);
        BB_REQUIRE(i < supported || distortion[i] == 0, "dist[%zu] is %g, but %s", i, distortion[i],
                   model == BB_LENS_FISHEYE ? "the fisheye model has four coefficients"
                                            : "the thin prism and tilted sensor models are not supported");
        if (i < supported)
            made.k[i] = distortion[i];
    }
    made.reach = find_reach(&made);
    *camera = malloc(sizeof made);
    if (!*camera)
        return BB_OUT_OF_MEMORY();
    **camera = made;
    return BB_OK;
}

bb_status bb_camera_project(const bb_camera *camera, const double *points, size_t count, double *pixels) {
    BB_REQUIRE_GIVEN(camera);
    BB_REQUIRE((points && pixels) || count == 0, "points or pixels is NULL");
    for (size_t i = 0; i < count; i++)
        if (!bb_lens_project(camera, points + 3 * i, pixels + 2 * i))
            pixels[2 * i] = pixels[2 * i + 1] = NAN;
    return BB_OK;
}

bb_status bb_camera_unproject(const bb_camera *camera, const double *pixels, size_t count, double *rays) {
    BB_REQUIRE_GIVEN(camera);
    BB_REQUIRE((pixels && rays) || count == 0, "pixels or rays is NULL");
    for (size_t i = 0; i < count; i++)
        if (!bb_lens_unproject(camera, pixels + 2 * i, rays + 3 * i))
            rays[3 * i] = rays[3 * i + 1] = rays[3 * i + 2] = NAN;
    return BB_OK;
}

void bb_camera_free(bb_camera *camera) { free(camera); }
