#include "geometry/shutter.h"

#include "geometry/refine.h"

bb_shutter bb_shutter_of(const bb_influence *influence, int image_height) {
    bb_shutter shutter = {.influence = influence};
    for (int i = 0; i < influence->count; i++) {
        shutter.delays[i] = influence->probes[i].pixel[1] / BB_MAX(image_height - 1, 1) - 0.5;
        shutter.delay += shutter.delays[i] / influence->count;
    }
    for (int k = 0; k < 6; k++) {
        double shifts[2 * BB_PROBES], step[6];
        for (int i = 0; i < 2 * influence->count; i++)
            shifts[i] = shutter.delays[i / 2] * influence->by_pose[i / 2][i % 2][k];
        bb_influence_of(influence, shifts, step);
        for (int row = 0; row < 6; row++)
            shutter.skew[6 * row + k] = step[row];
    }
    return shutter;
}

/* Seen nearly head-on, a shear is far from linear in the tilt, so it is undone by a fit and not by `skew`. */
bb_pose bb_unroll(const bb_shutter *shutter, bb_placement fitted, const double travel[6]) {
    const bb_influence *influence = shutter->influence;
    bb_pair probes[BB_PROBES];
    double shifts[2 * BB_PROBES] = {0}, back[6];
    fitted.model = BB_MODEL_FLAT;
    for (int i = 0; i < influence->count; i++) {
        probes[i] = influence->probes[i];
        bb_place(&fitted, probes[i].board, probes[i].pixel);
        for (int k = 0; k < 12; k++)
            shifts[2 * i + k / 6] -=
                (shutter->delays[i] - shutter->delay) * influence->by_pose[i][k / 6][k % 6] * travel[k % 6];
        for (int axis = 0; axis < 2; axis++)
            probes[i].pixel[axis] += shifts[2 * i + axis];
    }
    const bb_problem problem = bb_pairs_problem(probes, (size_t)influence->count);
    const bb_solution unsheared = bb_refine(&problem, &fitted);
    bb_multiply(shifts, influence->print_gains[0], 1, 2 * influence->count, 6, back);
    for (int k = 0; k < 6; k++)
        back[k] -= shutter->delay * travel[k];
    return bb_pose_moved(&unsheared.placement.pose, back);
}

void bb_add_travel_errors(const bb_shutter *shutter, const double travel_covariance[36], double covariance[36]) {
    double half[36];
    bb_multiply(shutter->skew, travel_covariance, 6, 6, 6, half);
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column <= row; column++) {
            for (int k = 0; k < 6; k++)
                covariance[6 * row + column] += half[6 * row + k] * shutter->skew[6 * column + k];
            covariance[6 * column + row] = covariance[6 * row + column];
        }
    }
}
