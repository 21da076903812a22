#include "rig/fuse.h"

#include <string.h>

enum { MOST_STARTS = 8 }; /* views whose two branches are tried as first guesses */

/* No layout is exact: paper stretches, and a measured one has its own errors. */
static const double LAYOUT_MM = 0.05, LAYOUT_RADIANS = 0.05 * BB_DEGREE;
static const double ROBUST_SCALE = 36; /* of a view's squared distance, whose mean is 6; Cauchy's loss bends here */
static const double OUTLIER = 3000;    /* such a view is of a board that has moved, or of another copy */
static const double ALTERNATIVE_COST = 1;

bool bb_is_rigid(const bb_pose *pose) {
    double third[3],
        error = fabs(bb_norm(pose->R) - 1) + fabs(bb_norm(pose->R + 3) - 1) + fabs(bb_dot(pose->R, pose->R + 3));
    bb_cross(pose->R, pose->R + 3, third);
    for (int i = 0; i < 3; i++)
        error += fabs(third[i] - pose->R[6 + i]);
    return error < 0.01 && bb_all_finite(pose->t, 3);
}

static bool factor_covariance(const bb_pose_estimate *estimate, double factor[36]) {
    memcpy(factor, estimate->covariance, sizeof estimate->covariance);
    for (size_t i = 0; i < 6; i++)
        factor[7 * i] += bb_square(i < 3 ? LAYOUT_MM : LAYOUT_RADIANS);
    return bb_cholesky(factor, 6);
}

bb_status bb_check_estimate(const bb_pose_estimate *estimate, size_t index) {
    double factor[36];
    BB_REQUIRE(estimate, "sightings[%zu] has no pose: detect with a camera", index);
    BB_REQUIRE(bb_is_rigid(&estimate->pose) && (!estimate->ambiguous || bb_is_rigid(&estimate->alternative)) &&
                   factor_covariance(estimate, factor),
               "sightings[%zu] must have a rigid pose and a positive definite covariance", index);
    return BB_OK;
}

/* A view's whitened error from its nearer branch. Returns the squared distance. */
static double view_error(const bb_view_of *view, const bb_pose *unknown, double error[7]) {
    const bb_pose inner = bb_compose(unknown, &view->after), pose = bb_compose(&view->before, &inner);
    const bb_pose_estimate *seen = view->seen;
    const bool other = seen->ambiguous && bb_pose_angle(&seen->alternative, &pose) < bb_pose_angle(&seen->pose, &pose);
    bb_pose_step(other ? &seen->alternative : &seen->pose, &pose, error);
    if (other) { /* the mirror image of a small turn dr is 2 v (v . dr) - dr, for the line of sight v */
        const double along = 2 * bb_dot(seen->pose.t, error + 3) / (bb_dot(seen->pose.t, seen->pose.t) + 1e-300);
        for (int i = 0; i < 3; i++)
            error[3 + i] = along * seen->pose.t[i] - error[3 + i];
    }
    double factor[36];
    factor_covariance(seen, factor);
    bb_whiten(factor, 6, error);
    error[6] = other ? sqrt(ALTERNATIVE_COST) : 0;
    return bb_dot(error, error) + bb_dot(error + 3, error + 3);
}

static bool robust_residuals(const void *data, size_t term, const bb_placement *placement, double *values,
                             bb_slopes *slopes) {
    for (int f = 0; slopes && f < 6; f++) {
        double step[BB_MOST_FREEDOMS] = {0}, here[7], there[7];
        step[f] = 1e-7 * (f < 3 ? 1 + bb_norm(placement->pose.t) : 1);
        const bb_placement moved = bb_placement_moved(placement, step);
        robust_residuals(data, term, placement, here, NULL);
        robust_residuals(data, term, &moved, there, NULL);
        for (int k = 0; k < 7; k++)
            slopes[k][f] = (there[k] - here[k]) / step[f];
    }
    const double excess = view_error((const bb_view_of *)data + term, &placement->pose, values) / ROBUST_SCALE + 1e-12;
    for (int i = 0; i < 6; i++)
        values[i] *= sqrt(log1p(excess) / excess);
    return true;
}

static bb_pose implied_by(const bb_view_of *view, const bb_pose *seen) {
    const bb_pose before = bb_invert(&view->before), after = bb_invert(&view->after), inner = bb_compose(seen, &after);
    return bb_compose(&before, &inner);
}

static bb_solution solve_from(const bb_problem *problem, const bb_view_of *view, const bb_pose *seen) {
    return bb_refine(problem, &(bb_placement){.model = BB_MODEL_FLAT, .pose = implied_by(view, seen)});
}

/* How many of the views that the estimate leaves out agree with another pose. */
static size_t count_dissent(const bb_view_of *views, size_t count, const bool *agrees, const bb_pose *other) {
    size_t dissenting = 0;
    double error[7];
    for (size_t i = 0; i < count; i++)
        dissenting += !agrees[i] && view_error(&views[i], other, error) < OUTLIER;
    return dissenting;
}

static void admit_rival(const bb_pose *other, bb_pose_estimate *estimate) {
    double gap[6];
    bb_pose_step(&estimate->pose, other, gap);
    bb_add_outer(estimate->covariance, 6, gap, 1);
    estimate->ambiguous = 1;
    estimate->alternative = *other;
}

bool bb_fuse(const bb_view_of *views, size_t count, bb_pose_estimate *estimate, bool *agrees) {
    const bb_problem problem = {robust_residuals, views, count, 7};
    bb_solution solutions[2 * MOST_STARTS];
    bb_branches branches = {.best.cost = INFINITY, .rival.cost = INFINITY};
    const size_t starts = BB_MIN(count, (size_t)MOST_STARTS);
    size_t solved = 0;
    for (size_t s = 0; s < starts; s++) {
        const bb_view_of *view = &views[s * count / starts];
        solutions[solved++] = solve_from(&problem, view, &view->seen->pose);
        if (view->seen->ambiguous)
            solutions[solved++] = solve_from(&problem, view, &view->seen->alternative);
    }
    for (size_t s = 0; s < solved; s++)
        if (solutions[s].cost < branches.best.cost)
            branches.best = solutions[s];
    if (!isfinite(branches.best.cost))
        return false;
    for (size_t s = 0; s < solved; s++)
        if (solutions[s].cost < branches.rival.cost &&
            bb_pose_angle(&solutions[s].placement.pose, &branches.best.placement.pose) >= BB_DISTINCT_POSES)
            branches.rival = solutions[s];

    double agreeing = 0, squares = 0, error[7];
    for (size_t i = 0; i < count; i++) {
        const double distance = view_error(&views[i], &branches.best.placement.pose, error);
        agrees[i] = distance < OUTLIER;
        agreeing += agrees[i];
        squares += agrees[i] ? distance : 0;
    }
    branches.variance = fmax(squares / fmax(6 * agreeing - 6, 6), 1);
    branches.margin = (branches.rival.cost - branches.best.cost) / branches.variance;
    return bb_estimate_pose(&branches, estimate);
}

void bb_doubt_dissent(const bb_view_of *views, size_t count, const bool *agrees, bb_pose_estimate *estimate) {
    size_t agreeing = 0;
    for (size_t i = 0; i < count; i++)
        agreeing += agrees[i];
    for (size_t i = 0; i < count; i++) {
        if (agrees[i])
            continue;
        const bb_pose other = implied_by(&views[i], &views[i].seen->pose);
        if (count_dissent(views, count, agrees, &other) >= agreeing) {
            admit_rival(&other, estimate);
            return;
        }
    }
}
