#include "geometry/estimate.h"

/* Radians. Head-on, a small board's tilt has no first-order effect, but the second order still bounds it. */
static const double LOOSEST_TILT = 0.25;

void bb_bound_tilt(double *information, int n, double sign) {
    for (int i = 3; i < 6; i++)
        information[i * n + i] += sign / bb_square(LOOSEST_TILT);
}

void bb_branches_order(bb_branches *branches) {
    if (branches->margin < 0) {
        const bb_solution best = branches->rival;
        branches->rival = branches->best, branches->best = best, branches->margin *= -1;
    }
}

bool bb_best_is_nearer(const bb_branches *branches, const bb_pose *pose) {
    return bb_pose_angle(pose, &branches->best.placement.pose) <= bb_pose_angle(pose, &branches->rival.placement.pose);
}

bool bb_estimate_pose(const bb_branches *branches, bb_pose_estimate *estimate) {
    const bb_placement *best = &branches->best.placement;
    const int n = (int)best->model;
    double factor[BB_MOST_FREEDOMS * BB_MOST_FREEDOMS];
    for (int i = 0; i < n * n; i++)
        factor[i] = branches->best.information[i] / branches->variance;
    bb_bound_tilt(factor, n, 1);
    if (!isfinite(branches->best.cost) || !bb_cholesky(factor, n))
        return false;

    *estimate = (bb_pose_estimate){.pose = best->pose};
    bb_rotation_vector(best->pose.R, estimate->rvec);
    double gap[6] = {0}, chance = 0;
    if (isfinite(branches->rival.cost)) {
        bb_pose_step(&best->pose, &branches->rival.placement.pose, gap);
        if (bb_norm(gap + 3) < BB_DISTINCT_POSES)
            chance = 1 / (1 + exp(branches->margin / 2));
        else if (branches->margin < BB_DECISIVE_MARGIN)
            estimate->ambiguous = 1;
    }
    if (estimate->ambiguous)
        estimate->alternative = branches->rival.placement.pose;
    for (int row = 0; row < 6; row++) {
        double unit[BB_MOST_FREEDOMS] = {0};
        unit[row] = 1;
        bb_solve(factor, n, unit);
        for (int column = 0; column <= row; column++)
            estimate->covariance[row * 6 + column] = estimate->covariance[column * 6 + row] =
                unit[column] + chance * gap[row] * gap[column] + branches->doubt[row * 6 + column];
    }
    return true;
}

int bb_turns_of_estimate(const bb_pose_estimate *estimate, bb_pose *turn) {
    const bb_pose back = bb_invert(&estimate->pose);
    *turn = estimate->ambiguous ? bb_compose(&back, &estimate->alternative) : BB_IDENTITY_POSE;
    const double angle = fabs(atan2(turn->R[3], turn->R[0]));
    if (turn->R[8] > 1 - 1e-9 && angle > BB_DISTINCT_POSES)
        return (int)lround(2 * BB_PI / angle);
    *turn = BB_IDENTITY_POSE;
    return 1;
}

void bb_make_positive_definite(double covariance[36]) {
    for (int power = -12; power < 4; power += 2) {
        double factor[36];
        for (int i = 0; i < 36; i++)
            factor[i] = covariance[i] * (i % 7 ? 1 : 1 - 1e-12);
        if (bb_cholesky(factor, 6))
            return;
        for (int i = 0; i < 36; i += 7)
            covariance[i] = fabs(covariance[i]) * (1 + pow(10, power)) + 1e-18;
    }
}

/* The inverse's t is -R^T t, so a step (dt, dr) becomes -(R^T (dt + t x dr), R^T dr). */
bb_pose_estimate bb_invert_estimate(const bb_pose_estimate *estimate) {
    bb_pose_estimate inverse = {.pose = bb_invert(&estimate->pose), .ambiguous = estimate->ambiguous};
    double steps[6][6], slopes[36];
    for (int k = 0; k < 6; k++) {
        double own[6] = {0};
        own[k] = 1;
        if (k >= 3)
            bb_cross(estimate->pose.t, own + 3, own);
        bb_multiply(inverse.pose.R, own, 3, 3, 1, steps[k]);
        bb_multiply(inverse.pose.R, own + 3, 3, 3, 1, steps[k] + 3);
    }
    bb_transpose((double *)steps, 6, 6, slopes);
    bb_propagate(slopes, estimate->covariance, 6, inverse.covariance);
    bb_rotation_vector(inverse.pose.R, inverse.rvec);
    if (estimate->ambiguous)
        inverse.alternative = bb_invert(&estimate->alternative);
    return inverse;
}
