#include "adjust/distances.h"

static const double ROBUST_SCALE = 1e6; /* one distance alone fixes the scale, and must not be given up */

static double gap_of(const bb_distance *distance, double gap[3]) {
    for (int k = 0; k < 3; k++)
        gap[k] = distance->residual.ends[0]->value.pose.t[k] - distance->residual.ends[1]->value.pose.t[k];
    return bb_norm(gap);
}

double bb_distance_now(const bb_distance *distance) { return gap_of(distance, (double[3]){0}); }

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    const bb_distance *distance = (bb_distance *)residual;
    double gap[3], *own;
    const double length = gap_of(distance, gap) + 1e-300;
    values[0] = (length - distance->mm) / distance->deviation;
    for (int end = 0; end < 2 && slopes; end++)
        for (int k = 0; k < 3 && (own = bb_slopes_by(residual, slopes, 0, end)); k++)
            own[k] = (end ? -gap[k] : gap[k]) / length / distance->deviation;
}

bb_distance bb_distance_between(bb_variable *a, bb_variable *b, double mm, double deviation) {
    return (bb_distance){{.evaluate = evaluate,
                          .ends = {a, b},
                          .terms = 1,
                          .rows = 1,
                          .variance = 1,
                          .robust = ROBUST_SCALE,
                          .share = 1},
                         mm,
                         deviation};
}
