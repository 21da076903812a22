#include "geometry/influence.h"

#include <string.h>

enum { SIDE = 4, LEAST_CENTRES = 8 };
static const double RIDGE = 1e-6; /* since a print's size looks just like its distance */

static bool add_probe(const bb_placement *placement, const double point[2], bb_influence *influence) {
    bb_pair *probe = &influence->probes[influence->count];
    double slopes[2][BB_MOST_FREEDOMS], by_terms[2][BB_SHAPE_TERMS];
    *probe = (bb_pair){.board = {point[0], point[1]}, .deviation = 1};
    bb_place_in_space(placement, point, influence->in_camera[influence->count]);
    if (!bb_place_with_slopes(placement, point, probe->pixel, slopes))
        return false;
    for (int axis = 0; axis < 2; axis++)
        memcpy(influence->by_pose[influence->count][axis], slopes[axis], 6 * sizeof(double));
    if (placement->shape && bb_place_by_terms(placement, point, by_terms))
        for (int k = 0; k < 2 * BB_SHAPE_TERMS; k++)
            influence->by_terms[k / 2][2 * influence->count + k % 2] = by_terms[k % 2][k / 2];
    return true;
}

static bool set_gains(bb_influence *influence) {
    double factor[36] = {0};
    for (int i = 0; i < 2 * influence->count; i++)
        bb_add_outer(factor, 6, influence->by_pose[i / 2][i % 2], 1);
    if (influence->count <= SIDE || !bb_cholesky(factor, 6))
        return false;
    memcpy(influence->gains, influence->by_pose, sizeof influence->gains);
    for (int i = 0; i < 2 * influence->count; i++)
        bb_solve(factor, 6, influence->gains[i]);
    return true;
}

/* A fit that allows for the print's errors answers otherwise than plain least squares. A shift's part that looks like
 * one of those errors, and like no change of the pose, gives the step that the fit has for that error. */
static void match_print_steps(const bb_solution *solution, bb_influence *influence) {
    enum { N = BB_SHAPE_TERMS };
    double unlike_pose[2 * BB_PROBES][N], gaps[N][6], normal[N * N] = {0};
    for (int k = 0; k < N; k++) {
        bb_influence_of(influence, influence->by_terms[k], gaps[k]);
        for (int i = 0; i < 2 * influence->count; i++) {
            const double *by_pose = influence->by_pose[i / 2][i % 2];
            unlike_pose[i][k] = influence->by_terms[k][i] - bb_dot(by_pose, gaps[k]) - bb_dot(by_pose + 3, gaps[k] + 3);
            normal[k * N + k] += RIDGE * bb_square(influence->by_terms[k][i]);
        }
        for (int i = 0; i < 6; i++)
            gaps[k][i] = solution->print_steps[k][i] - gaps[k][i];
    }
    for (int i = 0; i < 2 * influence->count; i++)
        bb_add_outer(normal, N, unlike_pose[i], 1);
    for (int i = 0, is_valid = bb_cholesky(normal, N); i < 2 * influence->count && is_valid; i++) {
        bb_solve(normal, N, unlike_pose[i]);
        bb_multiply(unlike_pose[i], gaps[0], 1, N, 6, influence->print_gains[i]);
        for (int k = 0; k < 6; k++)
            influence->gains[i][k] += influence->print_gains[i][k];
    }
}

bool bb_influence_open(const bb_solution *solution, const bb_pair *centres, size_t count, bb_influence *influence) {
    const bb_placement *placement = &solution->placement;
    double middle[2] = {0, 0}, half[2] = {placement->reach, placement->reach};
    if (count >= LEAST_CENTRES)
        bb_bounds_of_pairs(centres, count, middle, half);
    memset(influence, 0, sizeof *influence);
    for (int i = 0; i < BB_PROBES; i++) {
        const int column = i % SIDE, row = i / SIDE;
        const double point[2] = {middle[0] + half[0] * (2 * column + 1 - SIDE) / SIDE,
                                 middle[1] + half[1] * (2 * row + 1 - SIDE) / SIDE};
        influence->count += add_probe(placement, point, influence);
    }
    if (!set_gains(influence))
        return false;
    if (solution->has_print_steps)
        match_print_steps(solution, influence);
    return true;
}

void bb_influence_of(const bb_influence *influence, const double *shifts, double step[6]) {
    bb_multiply(shifts, influence->gains[0], 1, 2 * influence->count, 6, step);
}

void bb_add_lens_errors(const bb_influence *influence, const bb_camera *camera, double covariance[36],
                        bb_lens_errors *errors) {
    const double share = 1e-3;
    errors->calibration = camera->identity, errors->count = (size_t)camera->error_count;
    for (int error = 0; error < camera->error_count; error++) {
        bb_camera perturbed;
        double shifts[2 * BB_PROBES] = {0}, pixel[2], *step = errors->steps[error];
        double shares[BB_MOST_INTRINSICS] = {0};
        shares[error] = share;
        bb_lens_vary(camera, shares, &perturbed);
        for (int i = 0; i < influence->count; i++)
            if (bb_lens_project(&perturbed, influence->in_camera[i], pixel))
                for (int axis = 0; axis < 2; axis++)
                    shifts[2 * i + axis] = (pixel[axis] - influence->probes[i].pixel[axis]) / share;
        bb_influence_of(influence, shifts, step);
        bb_add_outer(covariance, 6, step, 1);
    }
}
