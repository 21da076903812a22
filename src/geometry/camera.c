/* Making a camera from a calibration's numbers, and its public calls. */
#include <stdlib.h>
#include <string.h>

#include "geometry/lens.h"
#include "geometry/linear.h"

static const double WIDEST_TANGENT = 20; /* 87 degrees off the axis */
static const double LONGEST_READOUT = 1; /* seconds */
enum { REACH_STEPS = 2000 };

static const struct {
    const char *name;
    size_t coefficients;
} MODELS[] = {
    {"opencv", BB_MOST_COEFFICIENTS}, {"fisheye", 4}, {"unified", 5}, {"double_sphere", 2}, {"extended_unified", 2}};

/* Fitted rational models often have a pole and a zero that all but cancel, so a fold must last some steps to count. */
static void find_reach(bb_camera *camera) {
    const double widest = camera->model == BB_LENS_OPENCV ? atan(WIDEST_TANGENT) : 0.95 * BB_PI;
    double last = 0, last_radius = 0, reached = 0;
    camera->least_cosine = -1;
    for (int step = 1, falling = 0; step <= REACH_STEPS && falling < 20; step++) {
        const double angle = widest * step / REACH_STEPS, sine = sin(angle);
        const double radius = sine * bb_ideal_scale(camera, sine * sine, cos(angle));
        if (!(radius > last_radius))
            break;
        const double distorted = radius * bb_radial_factor(camera, radius * radius);
        falling = distorted > last && distorted > 0 ? 0 : falling + 1;
        if (!falling)
            camera->reach = radius, reached = angle;
        last = distorted, last_radius = radius;
    }
    camera->least_cosine = cos(reached);
}

/* OpenCV turns the sensor about x and then y, and projects along the turned axis. */
static void set_tilt(bb_camera *camera, double x, double y) {
    const double R[9] = {cos(y), sin(y) * sin(x),  -sin(y) * cos(x), 0, cos(x), sin(x),
                         sin(y), -cos(y) * sin(x), cos(y) * cos(x)};
    bb_multiply((double[]){R[8], 0, -R[2], 0, R[8], -R[5], 0, 0, 1}, R, 3, 3, 3, camera->tilt);
}

static void apply_coefficients(bb_camera *camera) {
    const double *d = camera->coefficients;
    camera->beta = 1;
    switch (camera->model) {
    case BB_LENS_OPENCV:
        memcpy(camera->k, (double[]){d[0], d[1], d[4], d[5], d[6], d[7]}, sizeof camera->k);
        memcpy(camera->p, d + 2, sizeof camera->p);
        memcpy(camera->prism, d + 8, sizeof camera->prism);
        set_tilt(camera, d[12], d[13]);
        for (int i = 8; i < BB_MOST_COEFFICIENTS; i++)
            camera->has_prism_or_tilt |= d[i] != 0;
        break;
    case BB_LENS_FISHEYE: memcpy(camera->k, d, 4 * sizeof *d); break;
    case BB_LENS_UNIFIED:
        camera->xi = d[0], camera->k[0] = d[1], camera->k[1] = d[2], camera->p[0] = d[3], camera->p[1] = d[4];
        break;
    case BB_LENS_DOUBLE_SPHERE: camera->xi = d[0], camera->alpha = d[1]; break;
    case BB_LENS_EXTENDED_UNIFIED: camera->alpha = d[0], camera->beta = d[1];
    }
}

static bool is_possible(const bb_camera *camera) {
    return camera->fx > 0 && camera->fy > 0 && camera->xi > -1 && camera->alpha >= 0 && camera->alpha <= 1 &&
           camera->beta > 0;
}

bool bb_lens_vary(const bb_camera *camera, const double shares[BB_MOST_INTRINSICS], bb_camera *varied) {
    memcpy(varied, camera, offsetof(bb_camera, errors));
    varied->error_count = 0;
    for (int error = 0; error < camera->error_count; error++) {
        const double *step = camera->errors[error], share = shares[error];
        varied->fx += share * step[0], varied->fy += share * step[1];
        varied->cx += share * step[2], varied->cy += share * step[3];
        for (int i = 0; i < BB_MOST_COEFFICIENTS; i++)
            varied->coefficients[i] += share * step[4 + i];
    }
    apply_coefficients(varied);
    return is_possible(varied);
}

/* Cholesky's factor, for a matrix that may be singular: a term that was held fixed has no variance. */
static bb_status set_errors(bb_camera *camera, const double *covariance, size_t size) {
    const size_t used = BB_MIN(size, (size_t)BB_MOST_INTRINSICS);
    for (size_t i = 0; i < used * used; i++) {
        const size_t a = i / used, b = i % used;
        const double value = covariance[a * size + b],
                     bound = sqrt(covariance[a * size + a] * covariance[b * size + b]);
        BB_REQUIRE(isfinite(value) && fabs(value) <= 1.001 * bound &&
                       fabs(value - covariance[b * size + a]) <= 1e-6 * bound,
                   "covariance must be finite, symmetric and positive semidefinite, unlike its entry [%zu][%zu]", a, b);
    }
    for (size_t k = 0; k < used; k++) {
        double *error = camera->errors[camera->error_count];
        for (size_t i = 0; i < used; i++) {
            error[i] = i < k ? 0 : covariance[i * size + k];
            for (int e = 0; e < camera->error_count && i >= k; e++)
                error[i] -= camera->errors[e][i] * camera->errors[e][k];
        }
        const double left = error[k], whole = covariance[k * size + k];
        BB_REQUIRE(left >= -1e-3 * whole, "covariance must be positive semidefinite");
        if (left > 1e-11 * whole) {
            for (size_t i = k; i < used; i++)
                error[i] /= sqrt(left);
            camera->error_count++;
        }
    }
    return BB_OK;
}

static uint64_t identity_of(const bb_camera *camera) {
    const double facts[] = {camera->model,
                            camera->fy / camera->fx,
                            (camera->cx + 0.5) / camera->fx,
                            (camera->cy + 0.5) / camera->fy,
                            camera->coefficients[0],
                            camera->coefficients[1],
                            camera->errors[0][0] / camera->fx};
    uint64_t hash = BB_HASH_START;
    for (size_t i = 0; i < BB_LENGTH(facts); i++)
        hash = bb_hash(hash, &(int64_t){llround(1e6 * facts[i])}, sizeof(int64_t));
    return hash;
}

bb_status bb_lens_complete(bb_camera *camera, const double *covariance, size_t size) {
    memset(camera->errors, 0, sizeof camera->errors);
    camera->error_count = 0;
    if (covariance)
        BB_TRY(set_errors(camera, covariance, size));
    camera->identity = identity_of(camera);
    find_reach(camera);
    return BB_OK;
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

void bb_camera_options_defaults(bb_camera_options *options) {
    if (options)
        *options = (bb_camera_options){.readout = NAN};
}

bb_status bb_camera_create(bb_lens_model model, const double K[9], const double *distortion, size_t count, int width,
                           int height, bb_camera **camera) {
    return bb_camera_create_with(model, K, distortion, count, width, height, NULL, camera);
}

bb_status bb_camera_create_with(bb_lens_model model, const double K[9], const double *distortion, size_t count,
                                int width, int height, const bb_camera_options *options, bb_camera **camera) {
    BB_REQUIRE_GIVEN(camera);
    *camera = NULL;
    BB_REQUIRE((unsigned)model < BB_LENGTH(MODELS), "model must be a bb_lens_model");
    BB_TRY(check_matrix(K));
    BB_REQUIRE(distortion || count == 0, "distortion is NULL");
    BB_REQUIRE((width > 0 && height > 0) || (width == 0 && height == 0), "size must be positive, not %dx%d", width,
               height);
    bb_camera made = {
        .model = model, .fx = K[0], .fy = K[4], .cx = K[2], .cy = K[5], .skew = K[1], .width = width, .height = height};
    for (size_t i = 0; i < count; i++) {
        BB_REQUIRE(isfinite(distortion[i]), "dist[%zu] is %g", i, distortion[i]);
        BB_REQUIRE(i < MODELS[model].coefficients || distortion[i] == 0,
                   "dist[%zu] is %g, but the %s model has %zu coefficients", i, distortion[i], MODELS[model].name,
                   MODELS[model].coefficients);
        if (i < BB_MOST_COEFFICIENTS)
            made.coefficients[i] = distortion[i];
    }
    apply_coefficients(&made);
    BB_REQUIRE(is_possible(&made),
               "dist gives xi = %g, alpha = %g and beta = %g, but they must be above -1, from 0 to 1, and positive",
               made.xi, made.alpha, made.beta);
    made.is_cropped = options && options->is_cropped;
    made.readout = options ? options->readout : NAN;
    BB_REQUIRE(!(fabs(made.readout) > LONGEST_READOUT),
               "readout is in seconds, and cannot be %g: is it in milliseconds?", made.readout);
    BB_TRY(bb_lens_complete(&made, options ? options->covariance : NULL, 4 + count));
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
