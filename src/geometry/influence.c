#include "geometry/influence.h"

#include <string.h>

enum { SIDE = 4, LEAST_CENTRES = 8 };

static bool add_probe(const bb_placement *placement, const double point[2], bb_influence *influence) {
    bb_pair *probe = &influence->probes[influence->count];
    double slopes[2][BB_MOST_FREEDOMS];
    *probe = (bb_pair){.board = {point[0], point[1]}, .deviation = 1};
    bb_place_in_space(placement, point, influence->in_camera[influence->count]);
    if (!bb_place_with_slopes(placement, point, probe->pixel, slopes))
        return false;
    for (int axis = 0; axis < 2; axis++) {
        memcpy(influence->by_pose[influence->count][axis], slopes[axis], 6 * sizeof(double));
        bb_add_outer(influence->factor, 6, slopes[axis], 1);
    }
    return true;
}

bool bb_influence_open(const bb_placement *placement, const bb_pair *centres, size_t count, bb_influence *influence) {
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
    return influence->count > SIDE && bb_cholesky(influence->factor, 6);
}

void bb_influence_of(const bb_influence *influence, const double *shifts, double step[6]) {
    memset(step, 0, 6 * sizeof *step);
    for (int i = 0; i < 2 * influence->count; i++)
        for (int k = 0; k < 6; k++)
            step[k] += influence->by_pose[i / 2][i % 2][k] * shifts[i];
    bb_solve(influence->factor, 6, step);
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
