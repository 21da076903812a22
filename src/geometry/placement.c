#include "geometry/placement.h"

#include <string.h>

static const double DERIVATIVE_STEP = 1e-6; /* of the reach */
static const double NO_BOW[3] = {0};

static inline bool is_surveyed(const bb_placement *placement) {
    return placement->shape && placement->shape->is_surveyed;
}

void bb_bounds_of_pairs(const bb_pair *pairs, size_t count, double middle[2], double half[2]) {
    for (int axis = 0; axis < 2; axis++) {
        double low = count ? pairs[0].board[axis] : 0, high = low;
        for (size_t i = 1; i < count; i++)
            low = BB_MIN(low, pairs[i].board[axis]), high = BB_MAX(high, pairs[i].board[axis]);
        middle[axis] = (low + high) / 2, half[axis] = (high - low) / 2;
    }
}

bb_placement bb_placement_blank(const bb_camera *camera, const bb_board_info *board) {
    return (bb_placement){.model = camera ? BB_MODEL_FLAT : BB_MODEL_HOMOGRAPHY,
                          .camera = camera,
                          .reach = fmax(board->width, board->height) / 2};
}

static bool apply_homography(const double H[9], const double from[2], double to[2]) {
    const double point[3] = {from[0], from[1], 1}, w = bb_dot(H + 6, point);
    to[0] = bb_dot(H, point) / w;
    to[1] = bb_dot(H + 3, point) / w;
    return w > 0;
}

void bb_placement_curvature(const bb_placement *placement, double C[4]) {
    const double *own = placement->bow, *surveyed = is_surveyed(placement) ? placement->shape->terms + BB_BOW : NO_BOW;
    C[0] = 2 * (own[0] + surveyed[0]) / placement->reach, C[3] = 2 * (own[2] + surveyed[2]) / placement->reach;
    C[1] = C[2] = (own[1] + surveyed[1]) / placement->reach;
}

static inline void shape_and_move(const bb_placement *placement, const double point[2], double in_camera[3]) {
    double on_paper[3] = {point[0], point[1], 0};
    if (is_surveyed(placement))
        bb_shape_point(placement->shape, placement->model == BB_MODEL_BOWED ? placement->bow : NO_BOW, point, on_paper);
    else if (placement->model == BB_MODEL_BOWED)
        bb_bend(placement->bow, placement->reach, on_paper);
    bb_transform(&placement->pose, on_paper, in_camera);
}

void bb_place_in_space(const bb_placement *placement, const double point[2], double in_camera[3]) {
    shape_and_move(placement, point, in_camera);
}

static inline bool place(const bb_placement *placement, const double point[2], double pixel[2]) {
    if (placement->model == BB_MODEL_HOMOGRAPHY)
        return apply_homography(placement->H, point, pixel);
    double in_camera[3];
    shape_and_move(placement, point, in_camera);
    return bb_lens_project(placement->camera, in_camera, pixel);
}

bool bb_place(const bb_placement *placement, const double point[2], double pixel[2]) {
    return place(placement, point, pixel);
}

/* With no call and no early exit in the loop, the points' divisions overlap. */
__attribute__((flatten)) bool bb_place_all(const bb_placement *placement, const double *points, size_t count,
                                           double *restrict pixels) {
    bool placed = true;
    for (size_t i = 0; i < count; i++)
        placed &= place(placement, points + 2 * i, pixels + 2 * i);
    return placed;
}

bool bb_place_locally(const bb_placement *placement, const double point[2], double pixel[2], double map[4]) {
    const double step = DERIVATIVE_STEP * placement->reach;
    double pixels[6];
    if (!bb_place_all(placement, (double[]){point[0], point[1], point[0] + step, point[1], point[0], point[1] + step},
                      3, pixels))
        return false;
    for (size_t axis = 0; axis < 2; axis++) {
        pixel[axis] = pixels[axis];
        map[2 * axis] = (pixels[2 + axis] - pixels[axis]) / step;
        map[2 * axis + 1] = (pixels[4 + axis] - pixels[axis]) / step;
    }
    return true;
}

static bool homography_slopes(const bb_placement *placement, const double point[2], double pixel[2],
                              double slopes[2][BB_MOST_FREEDOMS]) {
    const double *H = placement->H, r = placement->reach, terms[3] = {point[0], point[1], r};
    const double inverse = 1 / (H[6] * point[0] + H[7] * point[1] + H[8]);
    if (!apply_homography(H, point, pixel))
        return false;
    for (int axis = 0; axis < 2; axis++)
        for (int k = 0; k < BB_MODEL_HOMOGRAPHY; k++)
            slopes[axis][k] =
                (H[3 * axis + k / 3] - pixel[axis] * H[6 + k / 3]) * inverse * terms[k % 3] / (k < 6 ? 1 : r);
    return true;
}

bool bb_place_with_slopes(const bb_placement *placement, const double point[2], double pixel[2],
                          double slopes[2][BB_MOST_FREEDOMS]) {
    if (placement->model == BB_MODEL_HOMOGRAPHY)
        return homography_slopes(placement, point, pixel, slopes);
    double at[3], by_point[2][3];
    shape_and_move(placement, point, at);
    if (!bb_lens_project_with_slopes(placement->camera, at, pixel, by_point))
        return false;
    const double *t = placement->pose.t, lever[3] = {at[0] - t[0], at[1] - t[1], at[2] - t[2]};
    for (int axis = 0; axis < 2; axis++) {
        memcpy(slopes[axis], by_point[axis], sizeof by_point[axis]);
        bb_cross(lever, by_point[axis], slopes[axis] + 3);
    }
    for (int k = BB_MODEL_FLAT; k < (int)placement->model; k++) {
        bb_placement bent = *placement;
        double moved[3];
        bent.bow[k - BB_MODEL_FLAT] += DERIVATIVE_STEP;
        shape_and_move(&bent, point, moved);
        for (int axis = 0; axis < 2; axis++)
            slopes[axis][k] = (bb_dot(by_point[axis], moved) - bb_dot(by_point[axis], at)) / DERIVATIVE_STEP;
    }
    return true;
}

bool bb_place_by_terms(const bb_placement *placement, const double point[2], double slopes[2][BB_SHAPE_TERMS]) {
    double at[3], pixel[2], by_point[2][3], on_paper[2][3], by_terms[BB_SHAPE_TERMS][3];
    shape_and_move(placement, point, at);
    if (!bb_lens_project_with_slopes(placement->camera, at, pixel, by_point))
        return false;
    bb_multiply(by_point[0], placement->pose.R, 2, 3, 3, on_paper[0]);
    bb_misprint_slopes(placement->shape->terms, placement->reach, point, by_terms);
    for (int k = 0; k < 2 * BB_SHAPE_TERMS; k++)
        slopes[k % 2][k / 2] = bb_dot(on_paper[k % 2], by_terms[k / 2]);
    return true;
}

bool bb_unplace(const bb_placement *placement, const double pixel[2], double point[2]) {
    if (placement->model == BB_MODEL_HOMOGRAPHY) {
        double inverse[9];
        bb_adjugate(placement->H, inverse); /* a view of the printed side has a positive determinant */
        return apply_homography(inverse, pixel, point);
    }
    const bb_pose inverse = bb_invert(&placement->pose);
    double ray[3], direction[3];
    if (!bb_lens_unproject(placement->camera, pixel, ray))
        return false;
    bb_multiply(inverse.R, ray, 3, 3, 1, direction);
    const double distance = -inverse.t[2] / direction[2];
    point[0] = inverse.t[0] + distance * direction[0];
    point[1] = inverse.t[1] + distance * direction[1];
    if (is_surveyed(placement) && fmax(fabs(point[0]), fabs(point[1])) < 1.5 * placement->reach) {
        double printed[3];
        bb_shape_point(placement->shape, NO_BOW, point, printed);
        for (int axis = 0; axis < 2; axis++)
            point[axis] += point[axis] - printed[axis] + printed[2] * direction[axis] / direction[2];
    }
    return distance > 0;
}

double bb_squared_error(const bb_placement *placement, const bb_pair *pair) {
    double pixel[2];
    if (!bb_place(placement, pair->board, pixel))
        return INFINITY;
    return bb_square(pixel[0] - pair->pixel[0]) + bb_square(pixel[1] - pair->pixel[1]);
}

bool bb_faces_camera(const bb_placement *placement, const double point[2]) {
    double pixel[2], map[4];
    return bb_place_locally(placement, point, pixel, map) && map[0] * map[3] > map[1] * map[2];
}

bb_placement bb_placement_moved(const bb_placement *placement, const double *step) {
    bb_placement moved = *placement;
    if (placement->model == BB_MODEL_HOMOGRAPHY) {
        const double r = placement->reach; /* makes every parameter a pure number */
        const double change[9] = {1 + step[0], step[1],     step[2] * r, step[3], 1 + step[4],
                                  step[5] * r, step[6] / r, step[7] / r, 1};
        bb_multiply(placement->H, change, 3, 3, 3, moved.H);
        return moved;
    }
    moved.pose = bb_pose_moved(&placement->pose, step);
    for (int i = BB_MODEL_FLAT; i < (int)placement->model; i++)
        moved.bow[i - BB_MODEL_FLAT] += step[i];
    return moved;
}

/* R' = (I - 2 v v^T) R diag(1, 1, -1), for the unit line of sight v. */
bb_placement bb_placement_mirrored(const bb_placement *placement, const double point[2]) {
    const double pivot[3] = {point[0], point[1], 0}, *R = placement->pose.R;
    double sight[3], along[3];
    bb_transform(&placement->pose, pivot, sight);
    bb_multiply(sight, R, 1, 3, 3, along);
    bb_placement mirrored = *placement;
    for (int i = 0; i < 9; i++)
        mirrored.pose.R[i] = (R[i] - 2 * sight[i / 3] * along[i % 3] / bb_dot(sight, sight)) * (i % 3 == 2 ? -1 : 1);
    for (size_t i = 0; i < 3; i++) {
        mirrored.pose.t[i] = sight[i] - bb_dot(mirrored.pose.R + 3 * i, pivot);
        mirrored.bow[i] = -placement->bow[i];
    }
    return mirrored;
}
