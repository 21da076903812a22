/* Seeded properties of the lens models and the solvers, against ground truth. */
#include "geometry/centre_errors.h"
#include "geometry/consensus.h"
#include "geometry/minimal.h"
#include "support.h"

enum { TRIALS = 400 };
static const bb_board_info BOARD = {.width = 100, .height = 80};

static bb_camera random_camera(int trial) {
    const double focal = uniform(500, 2500),
                 K[9] = {focal, 0, uniform(600, 700), 0, focal * uniform(0.98, 1.02), uniform(300, 400), 0, 0, 1};
    const double k[8] = {uniform(-0.2, 0.1),
                         uniform(0, 0.05),
                         uniform(-0.002, 0.002),
                         uniform(-0.002, 0.002),
                         0,
                         uniform(0, 0.1),
                         uniform(0, 0.01),
                         0};
    bb_camera *made;
    CHECK_OK(bb_camera_create(trial % 3 ? BB_LENS_OPENCV : BB_LENS_FISHEYE, K, k, trial % 3 == 2 ? 8 : 4, 0, 0, &made));
    const bb_camera camera = *made;
    bb_camera_free(made);
    return camera;
}

static bb_placement random_placement(const bb_camera *camera) {
    bb_placement placement = bb_placement_blank(camera, &BOARD);
    const bb_pose start = {{1, 0, 0, 0, 1, 0, 0, 0, 1}, {uniform(-80, 80), uniform(-80, 80), uniform(300, 600)}};
    const bb_pose rolled = bb_pose_moved(&start, (double[]){0, 0, 0, 0, 0, uniform(-3, 3)});
    placement.pose = bb_pose_moved(&rolled, (double[]){0, 0, 0, uniform(-0.7, 0.7), uniform(-0.7, 0.7), 0});
    return placement;
}

static bb_pair seen(const bb_placement *placement, double x, double y, double noise) {
    bb_pair pair = {.board = {x, y}, .deviation = 1};
    CHECK(bb_place(placement, pair.board, pair.pixel));
    pair.pixel[0] += uniform(-noise, noise);
    pair.pixel[1] += uniform(-noise, noise);
    return pair;
}

static void lenses_invert(int trial) {
    const bb_camera camera = random_camera(trial);
    const double point[3] = {uniform(-0.6, 0.6), uniform(-0.6, 0.6), 1};
    double pixel[2], ray[3];
    CHECK(bb_lens_project(&camera, point, pixel) && bb_lens_unproject(&camera, pixel, ray));
    for (int i = 0; i < 3; i++)
        CHECK_NEAR(ray[i], point[i] / bb_norm(point), 1e-8);
}

static void rotation_vectors_return(int trial) {
    double vector[3] = {uniform(-1, 1), uniform(-1, 1), uniform(-1, 1)}, R[9], back[3];
    const double angles[] = {1e-9, BB_PI - 1e-6, uniform(0, 3)}, scale = angles[trial % 3] / bb_norm(vector);
    for (int i = 0; i < 3; i++)
        vector[i] *= scale;
    bb_rotation_matrix(vector, R);
    bb_rotation_vector(R, back);
    for (int i = 0; i < 3; i++)
        CHECK_NEAR(back[i], vector[i], 1e-8);
}

/* P3P on odd trials, and the homography on even ones. */
static void minimal_solvers_find_the_truth(int trial) {
    bb_camera camera = random_camera(trial);
    if (trial % 2 == 0)
        camera = (bb_camera){.fx = 900, .fy = 900, .reach = 10};
    const bb_placement truth = random_placement(&camera),
                       blank = bb_placement_blank(trial % 2 ? &camera : NULL, &BOARD);
    bb_pair pairs[4];
    for (int i = 0; i < 4; i++)
        pairs[i] = seen(&truth, (i % 2 ? 1 : -1) * uniform(15, 50), (i / 2 ? 1 : -1) * uniform(15, 40), 0);
    const bb_pair other = seen(&truth, 7, -9, 0);
    bb_placement solutions[BB_MOST_SOLUTIONS];
    double least = INFINITY;
    for (int i = bb_solve_minimal(&blank, pairs, solutions); i-- > 0;)
        least = fmin(least, bb_squared_error(&solutions[i], &other));
    CHECK_NEAR(sqrt(least), 0, 1e-3);
}

static void consensus_survives_half_outliers(int trial) {
    enum { COUNT = 60 };
    const bb_camera camera = random_camera(trial);
    const bb_placement truth = random_placement(&camera), blank = bb_placement_blank(&camera, &BOARD);
    bb_pair pairs[COUNT];
    for (int i = 0; i < COUNT; i++)
        pairs[i] = seen(&truth, uniform(-50, 50), uniform(-40, 40), i % 2 ? 0.1 : 200);
    bb_arena arena = {0};
    bb_consensus found;
    double spans[COUNT];
    for (int i = 0; i < COUNT; i++)
        spans[i] = 1000;
    CHECK_OK(bb_find_consensus(&arena, &blank, pairs, spans, COUNT, 9, &found));
    CHECK_NEAR((double)found.inlier_count, COUNT / 2.0, 2);
    CHECK_NEAR(bb_pose_angle(&found.branches.best.placement.pose, &truth.pose), 0, 2 * BB_DEGREE);
    bb_arena_free(&arena);
}

static void distance_makes_the_mirror_pose_ambiguous(void) {
    const bb_camera camera = {.fx = 1000, .fy = 1000, .reach = 10};
    for (int far = 0; far < 2; far++) {
        bb_placement truth = bb_placement_blank(&camera, &BOARD);
        truth.pose = bb_pose_moved(&BB_IDENTITY_POSE, (double[]){0, 0, far ? 8000 : 400, 0.6, 0, 0});
        bb_pair pairs[20];
        for (size_t i = 0; i < BB_LENGTH(pairs); i++)
            pairs[i] = seen(&truth, uniform(-50, 50), uniform(-40, 40), 0.3);
        const bb_branches branches = bb_branches_of_pairs(&truth, pairs, BB_LENGTH(pairs));
        bb_pose_estimate estimate;
        CHECK(bb_estimate_pose(&branches, &estimate) && estimate.ambiguous == far);
        CHECK(!far || fabs(bb_pose_angle(&estimate.pose, &estimate.alternative) - 1.2) < 0.2);
    }
}

static void a_centre_keeps_its_covariance(void) {
    const double xx = uniform(1, 3), yy = uniform(1, 3), xy = uniform(-0.7, 0.7) * sqrt(xx * yy);
    double back[3], x = uniform(-1, 1), y = uniform(-1, 1);
    const double distance = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy);
    bb_pair pair = {0};
    bb_pair_set_covariance(&pair, (double[]){xx, xy, yy});
    bb_pair_covariance(&pair, back);
    CHECK_NEAR(fabs(back[0] - xx) + fabs(back[1] - xy) + fabs(back[2] - yy), 0, 1e-9);
    bb_pair_whiten(&pair, &x, &y);
    CHECK_NEAR(x * x + y * y, distance, 1e-9);
}

int main(void) {
    for (int trial = 0; trial < TRIALS; trial++) {
        lenses_invert(trial);
        rotation_vectors_return(trial);
        minimal_solvers_find_the_truth(trial);
        if (trial % 8 == 0)
            consensus_survives_half_outliers(trial);
    }
    distance_makes_the_mirror_pose_ambiguous();
    for (int trial = 0; trial < TRIALS; trial++)
        a_centre_keeps_its_covariance();
}
