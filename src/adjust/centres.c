#include "adjust/centres.h"

#include <string.h>

#include "geometry/centre_errors.h"

static const double ROBUST_SCALE = 18; /* of a centre's squared error, whose mean is 2 */
static const double UNSEEN = 1e6;      /* deviations of error, for a point that has no image */
static const double NUDGE = 1e-6;      /* of a lens's error, for its derivative */

static void terms_of(const bb_print_unknowns *print, double terms[BB_SHAPE_TERMS]) {
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        terms[k] = print->printer->value.numbers[k] + print->own->value.numbers[k];
}

static double reach_of(const bb_print_unknowns *print) {
    return fmax(print->board->info.width, print->board->info.height) / 2;
}

/* The finer shape at a point, before the print's size multiplies it. `polynomials` are set if it has a relief. */
static void fine_shape_at(const bb_print_unknowns *print, const double point[2], const bb_variable *offset,
                          double polynomials[BB_POLYNOMIALS], double fine[3]) {
    for (int axis = 0; axis < 3; axis++)
        fine[axis] = offset ? offset->value.numbers[axis] : 0;
    if (!print->has_relief)
        return;
    bb_relief_at((double[]){print->board->info.width / 2, print->board->info.height / 2}, point, polynomials);
    bb_add_relief(print->relief.value.numbers, print->creep.value.numbers, polynomials, fine);
}

void bb_print_point(const bb_print_unknowns *print, const double point[2], const bb_variable *offset,
                    double printed[3]) {
    double terms[BB_SHAPE_TERMS], polynomials[BB_POLYNOMIALS], fine[3];
    terms_of(print, terms);
    bb_misprint(terms, reach_of(print), point, printed);
    fine_shape_at(print, point, offset, polynomials, fine);
    for (int axis = 0; axis < 3; axis++)
        printed[axis] += bb_print_scale(print) * fine[axis];
}

/* With one error nudged, unless that is negative. */
static bool vary_lens(const bb_lens_unknowns *lens, int nudged, bb_camera *camera) {
    double shares[BB_MOST_INTRINSICS] = {0};
    for (int k = 0; k < lens->camera.error_count && lens->errors; k++)
        shares[k] = lens->errors[k / 6].value.numbers[k % 6] + NUDGE * (k == nudged);
    const bool is_possible = bb_lens_vary(&lens->camera, shares, camera);
    camera->reach = INFINITY; /* where the model folds back changes as it is fitted */
    return is_possible;
}

bool bb_lens_now(const bb_lens_unknowns *lens, bb_camera *camera) { return vary_lens(lens, -1, camera); }

void bb_projection_open(const bb_centres *view, bb_projection *projection) {
    projection->view = view;
    projection->pose = BB_IDENTITY_POSE;
    projection->has_lens = bb_lens_now(view->lens, &projection->camera);
    for (int end = BB_VIEW_MOUNT; end <= BB_VIEW_PLACE; end++)
        if (view->residual.ends[end])
            projection->pose = bb_compose(&projection->pose, &view->residual.ends[end]->value.pose);
}

static void warp_terms(const bb_centres *view, const double pixel[2], double terms[BB_WARP_TERMS]) {
    const double u = (pixel[0] - view->middle[0]) / view->radius, v = (pixel[1] - view->middle[1]) / view->radius;
    memcpy(terms, (double[]){1, u, v, u * u - v * v, 2 * u * v, u * u + v * v - 1}, BB_WARP_TERMS * sizeof *terms);
}

void bb_add_warp(const bb_centres *view, const double pixel[2], double sign, double sum[2]) {
    double terms[BB_WARP_TERMS];
    warp_terms(view, pixel, terms);
    for (int axis = 0; axis < 2; axis++)
        for (int k = 0; k < BB_WARP_TERMS; k++)
            sum[axis] += sign * view->warp.value.numbers[axis * BB_WARP_TERMS + k] * terms[k];
}

/* A point on its way to the image. */
typedef struct {
    double in_camera[3];
    double squared_angle, at_pupil[3];
    double pixel[2];
    double by_pupil[2], by_point[2][3]; /* the pixel's derivatives; the latter by `in_camera` */
} ray;

/* 2 (1 - cos a) stands for a^2. */
static bool trace(const bb_projection *p, const double point[2], const bb_variable *offset, bool with_slopes, ray *r) {
    double printed[3];
    bb_print_point(p->view->print, point, offset, printed);
    bb_transform(&p->pose, printed, r->in_camera);
    const double pupil = p->view->lens->pupil.value.numbers[0], *at = r->in_camera, inverse = 1 / bb_norm(at);
    r->squared_angle = 2 * (1 - at[2] * inverse);
    memcpy(r->at_pupil, (double[]){at[0], at[1], at[2] + pupil * r->squared_angle}, sizeof r->at_pupil);
    if (!p->has_lens || !(with_slopes ? bb_lens_project_with_slopes(&p->camera, r->at_pupil, r->pixel, r->by_point)
                                      : bb_lens_project(&p->camera, r->at_pupil, r->pixel)))
        return false;
    for (int axis = 0; axis < 2 && with_slopes; axis++) {
        const double by_depth = r->by_point[axis][2];
        r->by_pupil[axis] = by_depth * r->squared_angle;
        for (int k = 0; k < 3; k++)
            r->by_point[axis][k] += 2 * pupil * by_depth * inverse * (at[2] * at[k] * inverse * inverse - (k == 2));
    }
    return true;
}

static void miss_of(const bb_centres *view, const ray *r, const bb_pair *point, double miss[2]) {
    miss[0] = r->pixel[0] - point->pixel[0], miss[1] = r->pixel[1] - point->pixel[1];
    bb_add_warp(view, point->pixel, 1, miss);
}

bool bb_projection_miss(const bb_projection *p, const bb_pair *point, const bb_variable *offset, double miss[2],
                        double slopes[2][3]) {
    ray r;
    if (!trace(p, point->board, offset, slopes != NULL, &r))
        return false;
    miss_of(p->view, &r, point, miss);
    if (slopes)
        bb_multiply(r.by_point[0], p->pose.R, 2, 3, 3, slopes[0]);
    return true;
}

/* Takes the derivative by the point from the camera's frame in to the print's. */
static void set_pose_slopes(const bb_residual *residual, const ray *r, size_t row, double by_point[3], double *slopes) {
    double point[3] = {r->in_camera[0], r->in_camera[1], r->in_camera[2]};
    for (int end = BB_VIEW_MOUNT; end <= BB_VIEW_PLACE; end++) {
        if (!residual->ends[end])
            continue;
        const bb_pose *pose = &residual->ends[end]->value.pose;
        const double lever[3] = {point[0] - pose->t[0], point[1] - pose->t[1], point[2] - pose->t[2]};
        const double outer[3] = {by_point[0], by_point[1], by_point[2]}, *R = pose->R;
        double *own = bb_slopes_by(residual, slopes, row, end);
        if (own) {
            memcpy(own, outer, sizeof outer);
            bb_cross(lever, outer, own + 3);
        }
        for (int k = 0; k < 3; k++) {
            point[k] = R[k] * lever[0] + R[3 + k] * lever[1] + R[6 + k] * lever[2];
            by_point[k] = R[k] * outer[0] + R[3 + k] * outer[1] + R[6 + k] * outer[2];
        }
    }
}

static void set_shape_slopes(const bb_centres *view, size_t term, double by_point[2][3], double *slopes) {
    const bb_residual *residual = &view->residual;
    double terms[BB_SHAPE_TERMS], by_terms[BB_SHAPE_TERMS][3], polynomials[BB_POLYNOMIALS] = {0}, fine[3], *own;
    terms_of(view->print, terms);
    bb_misprint_slopes(terms, reach_of(view->print), view->points[term].board, by_terms);
    fine_shape_at(view->print, view->points[term].board, residual->own ? residual->own[term] : NULL, polynomials, fine);
    for (int axis = 0; axis < 3; axis++)
        by_terms[BB_SIZE][axis] += fine[axis];
    for (size_t axis = 0, row = 2 * term; axis < 2; axis++, row++) {
        for (int end = BB_VIEW_PRINTER; end <= BB_VIEW_OWN; end++)
            for (int k = 0; k < BB_SHAPE_TERMS && (own = bb_slopes_by(residual, slopes, row, end)); k++)
                own[k] = bb_dot(by_point[axis], by_terms[k]);
        for (int k = 0; k < 3; k++)
            by_point[axis][k] *= bb_print_scale(view->print);
        for (int k = 0; k < BB_RELIEF_TERMS && (own = bb_slopes_by(residual, slopes, row, BB_VIEW_RELIEF)); k++)
            own[k] = by_point[axis][2] * polynomials[BB_FIRST_RELIEF + k];
        for (int k = 0; k < 2 * BB_CREEP_TERMS && (own = bb_slopes_by(residual, slopes, row, BB_VIEW_CREEP)); k++)
            own[k] = by_point[axis][k / BB_CREEP_TERMS] * polynomials[BB_FIRST_CREEP + k % BB_CREEP_TERMS];
        memcpy(bb_own_slopes(residual, slopes, row), by_point[axis], sizeof by_point[axis]);
    }
}

/* Writes a term's two rows, in pixels. */
static void set_slopes(const bb_centres *view, const bb_camera *nudged, size_t term, ray *r, double *slopes) {
    const bb_residual *residual = &view->residual;
    double terms[BB_WARP_TERMS], pixel[2], *own;
    warp_terms(view, view->points[term].pixel, terms);
    for (size_t axis = 0, row = 2 * term; axis < 2; axis++, row++) {
        set_pose_slopes(residual, r, row, r->by_point[axis], slopes);
        if ((own = bb_slopes_by(residual, slopes, row, BB_VIEW_WARP)))
            memcpy(own + axis * BB_WARP_TERMS, terms, sizeof terms);
        if ((own = bb_slopes_by(residual, slopes, row, BB_VIEW_PUPIL)))
            *own = r->by_pupil[axis];
    }
    set_shape_slopes(view, term, r->by_point, slopes);
    for (int k = 0; k < view->lens->camera.error_count; k++)
        if (residual->columns[BB_VIEW_LENS + k / 6] >= 0 && bb_lens_project(&nudged[k], r->at_pupil, pixel))
            for (size_t axis = 0; axis < 2; axis++)
                bb_slopes_by(residual, slopes, 2 * term + axis, BB_VIEW_LENS + k / 6)[k % 6] =
                    (pixel[axis] - r->pixel[axis]) * (1 / NUDGE);
}

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    const bb_centres *view = (bb_centres *)residual;
    const size_t width = (size_t)residual->width + BB_OWN_VALUES;
    bb_projection projection;
    bb_camera nudged[BB_MOST_INTRINSICS];
    bb_projection_open(view, &projection);
    for (int k = 0; k < view->lens->camera.error_count && slopes; k++)
        vary_lens(view->lens, k, &nudged[k]);
    for (size_t term = 0; term < residual->terms; term++) {
        const bb_pair point = view->points[term];
        double *miss = values + 2 * term;
        ray r;
        miss[0] = miss[1] = UNSEEN;
        if (!trace(&projection, point.board, residual->own ? residual->own[term] : NULL, slopes != NULL, &r))
            continue;
        miss_of(view, &r, &point, miss);
        bb_pair_whiten(&point, &miss[0], &miss[1]);
        if (slopes)
            set_slopes(view, nudged, term, &r, slopes);
        for (size_t k = 0; k < width && slopes; k++)
            bb_pair_whiten(&point, &slopes[2 * term * width + k], &slopes[(2 * term + 1) * width + k]);
    }
}

void bb_centres_attach(bb_centres *view) {
    bb_print_unknowns *print = view->print;
    bb_variable **ends = view->residual.ends;
    ends[BB_VIEW_PLACE] = print->place, ends[BB_VIEW_PRINTER] = print->printer, ends[BB_VIEW_OWN] = print->own;
    ends[BB_VIEW_RELIEF] = print->has_relief ? &print->relief : NULL;
    ends[BB_VIEW_CREEP] = print->has_relief ? &print->creep : NULL;
    ends[BB_VIEW_WARP] = &view->warp, ends[BB_VIEW_PUPIL] = &view->lens->pupil;
    for (int k = 0; k < BB_LENS_NODES; k++)
        ends[BB_VIEW_LENS + k] =
            view->lens->errors && 6 * k < view->lens->camera.error_count ? &view->lens->errors[k] : NULL;
}

void bb_centres_open(bb_centres *view, bb_lens_unknowns *lens, bb_variable *mount, bb_variable *station,
                     bb_print_unknowns *print) {
    *view = (bb_centres){.residual = {.evaluate = evaluate,
                                      .ends = {mount, station},
                                      .rows = 2,
                                      .variance = 1,
                                      .robust = ROBUST_SCALE,
                                      .share = 1},
                         .lens = lens,
                         .print = print,
                         .warp = bb_numbers_variable(2 * BB_WARP_TERMS, 0, BB_STAGE_FIRST),
                         .radius = 1};
    bb_centres_attach(view);
}
