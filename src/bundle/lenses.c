#include "bundle/lenses.h"

#include <string.h>

enum { FOCAL, ASPECT, CENTRE_X, CENTRE_Y, FIRST_COEFFICIENT, N = BB_MOST_INTRINSICS };

/* A free lens's priors only hold what the views leave open. The first four are shares of the focal length. */
static const double LEEWAYS[FIRST_COEFFICIENT] = {0.5, 0.1, 0.3, 0.3};
static const struct {
    int usual, radial; /* how many coefficients, and which is the first radial one; -1 if none is */
    double leeways[8];
} MODELS[] = {{5, 0, {1, 3, 0.1, 0.1, 3, 3, 3, 1}},
              {4, 0, {1, 1, 1, 1}},
              {5, 1, {1, 1, 3, 0.1, 0.1}},
              {2, -1, {0.3, 0.3}},
              {2, -1, {0.3, 1}}};

/* Of fy over fx. It is below a print's tolerance, so views that cannot tell the two apart blame the print. */
static const double SQUARE_PIXELS = 0.0005;
static const double PUPIL_PIXELS = 0.15, PUPIL_DEVIATIONS = 6; /* the former at the usual centre */
/* The prior that is left on a concluded lens's errors, since the data that gave them are still there. */
static const double CONCLUDED_LEEWAY = 5;

void bb_set_standing(bb_bundle_lens *lens, bb_lens_standing standing) {
    bb_camera *camera = &lens->unknowns.camera;
    *camera = lens->given, lens->standing = standing;
    lens->unknowns.errors = standing == BB_LENS_TRUSTED ? lens->given_errors : lens->errors;
    if (standing == BB_LENS_TRUSTED)
        return;
    const int count = lens->coefficients ? BB_MIN(lens->coefficients, 8) : MODELS[camera->model].usual;
    memset(camera->errors, 0, sizeof camera->errors);
    camera->error_count = FIRST_COEFFICIENT + count;
    camera->errors[FOCAL][0] = LEEWAYS[FOCAL] * camera->fx, camera->errors[FOCAL][1] = LEEWAYS[FOCAL] * camera->fy;
    for (int k = ASPECT; k < camera->error_count; k++)
        camera->errors[k][k] =
            k < FIRST_COEFFICIENT ? LEEWAYS[k] * camera->fy : MODELS[camera->model].leeways[k - FIRST_COEFFICIENT];
    for (int k = 0; k < BB_LENS_NODES; k++)
        lens->errors[k] = bb_numbers_variable(6, 1, BB_STAGE_LAST);
}

void bb_keep_lens_covariance(const bb_sparse *inverse, bb_bundle_lens *lens) {
    for (int k = 0; k < N * N && lens->standing != BB_LENS_TRUSTED; k++)
        lens->covariance[k] =
            bb_sparse_at(inverse, lens->errors[k / N / 6].index, k / N % 6, lens->errors[k % N / 6].index, k % 6);
}

void bb_measure_coverage(bb_bundle *b) {
    for (bb_bundle_lens *lens = b->lenses; lens != b->lenses + b->lens_count; lens++) {
        const bb_camera *camera = &lens->given;
        double squares = 0, distances = 0, count = 1e-30;
        for (const bb_bundle_view *view = b->views; view != b->views + b->view_count; view++) {
            const bb_centres *c = &view->centres;
            bb_projection projection;
            if (c->lens != &lens->unknowns)
                continue;
            bb_projection_open(c, &projection);
            squares +=
                bb_square(c->middle[0] - camera->cx) + bb_square(c->middle[1] - camera->cy) + bb_square(c->radius);
            distances += bb_norm(projection.pose.t), count++;
        }
        lens->tangent = sqrt(squares / count) / bb_lens_focal(camera), lens->distance = distances / count;
    }
}

/* Of the first n intrinsics. */
static void covariance_of(const bb_bundle_lens *lens, int n, double *covariance) {
    double half[N * N], back[N * N], whole[N * N];
    bb_multiply(lens->covariance, lens->unknowns.camera.errors[0], N, N, N, half);
    bb_transpose(lens->unknowns.camera.errors[0], N, N, back);
    bb_multiply(back, half, N, N, N, whole);
    for (int k = 0; k < n * n; k++)
        covariance[k] = (whole[k / n * N + k % n] + whole[k % n * N + k / n]) / 2;
}

double bb_contradiction(const bb_bundle_lens *lens) {
    const bb_camera *loose = &lens->unknowns.camera;
    const int n = loose->error_count;
    double covariance[N * N] = {0}, gap[N] = {0}, sum = 0;
    covariance_of(lens, n, covariance);
    for (int k = 0; k < n * n; k++)
        gap[k % n] += lens->errors[k / n / 6].value.numbers[k / n % 6] * loose->errors[k / n][k % n];
    for (int error = 0; error < lens->given.error_count; error++)
        bb_add_outer(covariance, n, lens->given.errors[error], 1);
    if (!bb_cholesky(covariance, n))
        return 0;
    bb_whiten(covariance, n, gap);
    for (int k = 0; k < n; k++)
        sum += bb_square(gap[k]);
    return sum;
}

bool bb_pupil_matters(const bb_bundle_lens *lens) {
    const double mm = fabs(lens->unknowns.pupil.value.numbers[0]);
    return lens->fits_pupil && mm > PUPIL_DEVIATIONS * sqrt(lens->unknowns.pupil.variances[0]) &&
           bb_lens_focal(&lens->given) * mm / lens->distance * pow(lens->tangent, 3) > PUPIL_PIXELS;
}

void bb_assume_square_pixels(bb_bundle_lens *lens) {
    bb_variable *first = &lens->errors[0];
    const double scale = 1 + LEEWAYS[FOCAL] * first->value.numbers[FOCAL];
    const double square = scale * (lens->given.fx / lens->given.fy - 1) / LEEWAYS[ASPECT],
                 leeway = SQUARE_PIXELS / LEEWAYS[ASPECT];
    if (bb_square(first->value.numbers[ASPECT] - square) < 9 * (bb_square(leeway) + first->variances[ASPECT]))
        first->expected.numbers[ASPECT] = square, first->deviations[ASPECT] = leeway;
}

/* No camera's model has a moving pupil. At the views' distance that is like some more radial distortion, and far away
 * it is none. */
bb_status bb_conclude_lens(bb_bundle_lens *lens, bb_intrinsics *intrinsics) {
    bb_camera camera;
    int n = lens->unknowns.camera.error_count;
    BB_REQUIRE(bb_lens_now(&lens->unknowns, &camera), "the model does not fit these views: try another");
    for (int k = 0; k < BB_MOST_COEFFICIENTS; k++)
        n = camera.coefficients[k] != 0 ? BB_MAX(n, FIRST_COEFFICIENT + k + 1) : n;
    *intrinsics = (bb_intrinsics){.K = {camera.fx, camera.skew, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1},
                                  .count = (size_t)n - FIRST_COEFFICIENT};
    memcpy(intrinsics->distortion, camera.coefficients, sizeof camera.coefficients);
    covariance_of(lens, n, intrinsics->covariance);
    const int radial = MODELS[camera.model].radial;
    if (lens->fits_pupil && radial >= 0)
        intrinsics->covariance[(size_t)(FIRST_COEFFICIENT + radial) * (n + 1)] +=
            bb_square(lens->unknowns.pupil.value.numbers[0] / lens->distance);
    BB_TRY(bb_lens_complete(&camera, intrinsics->covariance, (size_t)n));
    lens->unknowns.camera = camera;
    for (int k = 0; k < BB_LENS_NODES; k++)
        lens->errors[k] = bb_numbers_variable(6, CONCLUDED_LEEWAY, BB_STAGE_LAST);
    return BB_OK;
}
