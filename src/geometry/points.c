/* A pose from the points that another detector has measured. */
#include "geometry/consensus.h"
#include "geometry/influence.h"
#include "geometry/minimal.h"

enum { MOST_POINTS = 100000 };
static const double LEAST_HEIGHT = 1e-3; /* of the points' widest triangle, over its base */

/* Its cost is infinite unless the side on which y runs down is the one that is seen. */
static bb_solution fit_side(const bb_placement *blank, const bb_pair *pairs, size_t count, const size_t corners[3]) {
    const bb_problem problem = bb_pairs_problem(pairs, count);
    bb_placement starts[BB_MOST_SOLUTIONS];
    bb_solution best = {.cost = INFINITY};
    for (int i = bb_solve_minimal(blank, (bb_pair[]){pairs[corners[0]], pairs[corners[1]], pairs[corners[2]]}, starts);
         i-- > 0;) {
        const bb_solution solution = bb_refine(&problem, &starts[i]);
        best = solution.cost < best.cost ? solution : best;
    }
    return best;
}

static bb_status fit(bb_arena *arena, const bb_camera *camera, const double *points, const double *pixels, size_t count,
                     double deviation, bb_pose_estimate *estimate, bb_lens_errors *lens_errors) {
    static const bb_pose TURNED_OVER = {.R = {1, 0, 0, 0, -1, 0, 0, 0, -1}};
    bb_placement blank = {.model = BB_MODEL_FLAT, .camera = camera};
    bb_pair *pairs;
    double(*flat)[3];
    size_t corners[3];
    BB_NEW(arena, pairs, count);
    BB_NEW(arena, flat, count);
    for (size_t i = 0; i < count; i++) {
        const double x = flat[i][0] = points[2 * i], y = flat[i][1] = points[2 * i + 1];
        pairs[i] = (bb_pair){{x, y}, {pixels[2 * i], pixels[2 * i + 1]}, .deviation = deviation};
        BB_REQUIRE(isfinite(x + y + pixels[2 * i] + pixels[2 * i + 1]), "point %zu or its pixel is not finite", i);
        blank.reach = fmax(blank.reach, fmax(fabs(x), fabs(y)));
    }
    BB_REQUIRE(bb_widest_triangle((const double(*)[3])flat, count, corners) > LEAST_HEIGHT, "the points lie in a line");
    bb_solution best = fit_side(&blank, pairs, count, corners);
    const bool is_turned_over = !isfinite(best.cost); /* the points' order in the image tells which side is seen */
    for (size_t i = 0; i < count && is_turned_over; i++)
        pairs[i].board[1] *= -1;
    best = is_turned_over ? fit_side(&blank, pairs, count, corners) : best;
    BB_REQUIRE(isfinite(best.cost), "no pose puts the points at these pixels");

    bb_branches branches = bb_branches_of_pairs(&best.placement, pairs, count);
    bb_influence influence;
    branches.variance = fmax(branches.best.cost / (2 * (double)count - 6), 1);
    branches.margin = (branches.rival.cost - branches.best.cost) / branches.variance;
    BB_REQUIRE(bb_estimate_pose(&branches, estimate), "the points leave the pose undetermined");
    if (camera->error_count && bb_influence_open(&branches.best, pairs, count, &influence))
        bb_add_lens_errors(&influence, camera, estimate->covariance, lens_errors);
    if (is_turned_over) {
        estimate->pose = bb_compose(&estimate->pose, &TURNED_OVER);
        estimate->alternative = bb_compose(&estimate->alternative, &TURNED_OVER);
        bb_rotation_vector(estimate->pose.R, estimate->rvec);
    }
    return BB_OK;
}

bb_status bb_pose_from_points(const bb_camera *camera, const double *points, const double *pixels, size_t count,
                              double deviation, bb_pose_estimate *estimate, bb_lens_errors *lens_errors) {
    BB_REQUIRE_GIVEN(camera);
    BB_REQUIRE_GIVEN(estimate);
    BB_REQUIRE(count >= 4 && count <= MOST_POINTS, "a pose needs 4 to %d points, not %zu", MOST_POINTS, count);
    BB_REQUIRE(points && pixels, "points or pixels is NULL");
    BB_REQUIRE(deviation > 0 && isfinite(deviation), "deviation must be positive, not %g", deviation);
    bb_arena arena = {0};
    bb_lens_errors own = {0};
    const bb_status status = fit(&arena, camera, points, pixels, count, deviation, estimate, &own);
    bb_arena_free(&arena);
    if (lens_errors)
        *lens_errors = own;
    return status;
}
