#include "pipeline/estimates.h"

#include "geometry/motion.h"
#include "photometric/rows.h"

/* The probes stand in for the real fit only roughly, so this share of the shear's correction is in doubt. */
static const double UNROLLING_ERROR = 0.15;

bool bb_looks_bent(const bb_solution *solution) {
    return solution->placement.model == BB_MODEL_BOWED ||
           (solution->has_print_steps && solution->cost > BB_STRAINED_COST);
}

bb_travel bb_unknown_travel(const bb_finding *finding) {
    const double readout = bb_finding_placement(finding)->camera->readout;
    bb_travel travel = {0};
    bb_hand_velocity(finding->estimate.pose.t, travel.covariance);
    for (int i = 0; i < 36; i++)
        travel.covariance[i] *= isnan(readout) ? 0 : readout * readout;
    return travel;
}

static void unroll(const bb_shutter *shutter, const double travel[6], bb_finding *finding) {
    bb_pose_estimate *estimate = &finding->estimate;
    const bb_pose fitted = estimate->pose;
    double shear[6];
    estimate->pose = bb_unroll(shutter, finding->branches.best.placement, travel);
    bb_rotation_vector(estimate->pose.R, estimate->rvec);
    if (estimate->ambiguous)
        estimate->alternative = bb_unroll(shutter, finding->branches.rival.placement, travel);
    bb_pose_step(&estimate->pose, &fitted, shear);
    for (int k = 0; k < 6; k++)
        shear[k] -= shutter->delay * travel[k];
    bb_add_outer(estimate->covariance, 6, shear, bb_square(UNROLLING_ERROR));
}

void bb_finish_estimate(const bb_shutter *shutter, const bb_travel *travel, bb_finding *finding) {
    if (bb_norm(travel->mean) > 0)
        unroll(shutter, travel->mean, finding);
    bb_add_travel_errors(shutter, travel->covariance, finding->estimate.covariance);
    if (bb_looks_bent(&finding->branches.best))
        finding->vibrates = bb_allow_for_shifted_rows(bb_finding_placement(finding), finding->points,
                                                      finding->point_count, finding->estimate.covariance);
    bb_add_lens_errors(shutter->influence, bb_finding_placement(finding)->camera, finding->estimate.covariance,
                       &finding->lens_errors);
    bb_add_print_errors(&finding->branches.best, shutter->influence, finding->estimate.covariance,
                        &finding->print_errors);
}

void bb_finish_estimates(bb_findings findings, int image_height) {
    for (size_t i = 0; i < findings.count; i++) {
        bb_finding *finding = &findings.items[i];
        const bb_placement *placement = bb_finding_placement(finding);
        const bool is_bent = bb_looks_bent(&finding->branches.best);
        bb_influence influence;
        if (placement->camera &&
            (fabs(placement->camera->readout) > 0 || placement->camera->error_count || placement->shape || is_bent) &&
            bb_influence_open(&finding->branches.best, finding->points, finding->point_count, &influence)) {
            const bb_shutter shutter = bb_shutter_of(&influence, image_height);
            const bb_travel travel = bb_unknown_travel(finding);
            bb_finish_estimate(&shutter, &travel, finding);
        }
    }
}
