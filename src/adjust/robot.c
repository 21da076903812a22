#include "adjust/robot.h"

enum { ROWS = 4 };
static const double ROBUST_SCALE = 100; /* a robot that is lifted, or a map that is not level, must not lose the pose */
static const double NUDGE = 1e-6;

bb_status bb_check_robot_prior(const bb_robot_prior *p) {
    BB_REQUIRE(p->floor_mm >= 0 && p->floor_radians >= 0 && p->heading_deviation >= 0 &&
                   isfinite(p->floor_mm + p->floor_radians + p->heading + p->heading_deviation),
               "the floor and the heading need finite numbers, and deviations that are not negative");
    return BB_OK;
}

static double in_deviations(double value, double deviation) { return deviation > 0 ? value / deviation : 0; }

static void rows_at(const bb_robot_residual *r, const bb_pose *map, double rows[ROWS]) {
    const bb_pose robot = bb_invert(map);
    const double lean = hypot(robot.R[2], robot.R[5]) + 1e-300, tilt = atan2(lean, robot.R[8]);
    rows[0] = in_deviations(robot.t[2] - r->floor, r->prior.floor_mm);
    rows[1] = in_deviations(tilt * robot.R[2] / lean, r->prior.floor_radians);
    rows[2] = in_deviations(tilt * robot.R[5] / lean, r->prior.floor_radians);
    rows[3] = in_deviations(remainder(atan2(robot.R[3], robot.R[0]) - r->prior.heading, 2 * BB_PI),
                            r->prior.heading_deviation);
}

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    const bb_pose *map = &residual->ends[0]->value.pose;
    rows_at((bb_robot_residual *)residual, map, values);
    for (int k = 0; k < 6 && slopes; k++) {
        double step[6] = {0}, nudged[ROWS];
        step[k] = NUDGE;
        const bb_pose moved = bb_pose_moved(map, step);
        rows_at((bb_robot_residual *)residual, &moved, nudged);
        for (size_t row = 0; row < ROWS; row++)
            bb_slopes_by(residual, slopes, row, 0)[k] = (nudged[row] - values[row]) / NUDGE;
    }
}

bb_robot_residual bb_robot_residual_of(bb_variable *map, const bb_robot_prior *prior, double floor) {
    return (bb_robot_residual){{.evaluate = evaluate,
                                .ends = {map},
                                .terms = 1,
                                .rows = ROWS,
                                .variance = 1,
                                .robust = ROBUST_SCALE,
                                .share = 1},
                               *prior,
                               floor};
}
