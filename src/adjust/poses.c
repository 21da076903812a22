#include "adjust/poses.h"

#include <string.h>

#include "geometry/estimate.h"
#include "geometry/measurement.h"

static const double ROBUST_SCALE = 36; /* of an edge's squared distance; Cauchy's loss bends here */
/* What a sighting's mirror branch costs, if it was flagged as ambiguous and if it was not. */
static const double OPEN_MIRROR_COST = 1, SETTLED_MIRROR_COST = 14;

static bb_pose camera_of(const bb_edge *edge) { return edge->seen->camera ? *edge->seen->camera : BB_IDENTITY_POSE; }

static const bb_pose *pose_at(const bb_edge *edge, int end) { return &edge->residual.ends[end]->value.pose; }

static size_t lens_errors_of(const bb_edge *edge) {
    return edge->residual.ends[BB_EDGE_LENS] ? edge->seen->lens_errors->count : 0;
}

/* The step of the pose for a unit of one of the printer's terms, or of the print's own. */
static void print_step(const bb_edge *edge, int end, size_t term, double step[6]) {
    for (size_t i = 0; i < 6; i++)
        step[i] = edge->seen->measurement->print.steps[term][i] +
                  (edge->sheet && end == BB_EDGE_PRINTER ? edge->sheet[6 * term + i] : 0);
}

static void add_misprint(const bb_edge *edge, double error[6]) {
    for (int end = BB_EDGE_PRINTER; end <= BB_EDGE_OWN && edge->residual.ends[end]; end++) {
        for (size_t k = 0; k < BB_SHAPE_TERMS; k++) {
            const double assumed = end == BB_EDGE_OWN ? edge->seen->measurement->print.assumed[k] : 0;
            double step[6];
            print_step(edge, end, k, step);
            for (int i = 0; i < 6; i++)
                error[i] += step[i] * (edge->residual.ends[end]->value.numbers[k] - assumed);
        }
    }
}

static bb_pose branch_in_first(const bb_edge *edge, bool mirrored) {
    const bb_pose camera = camera_of(edge), to_first = bb_invert(&camera);
    return bb_compose(&to_first, mirrored ? &edge->mirror : &edge->seen->estimate->pose);
}

bb_pose bb_edge_seen_in_first(const bb_edge *edge) { return branch_in_first(edge, false); }

bb_pose bb_edge_implies(const bb_edge *edge, bool mirrored, const bb_variable *end) {
    const bool is_frame = end == edge->residual.ends[BB_EDGE_FRAME];
    const bb_pose seen = branch_in_first(edge, mirrored);
    const bb_pose other = bb_invert(pose_at(edge, is_frame ? BB_EDGE_BOARD : BB_EDGE_FRAME));
    return bb_exactly_rigid(is_frame ? bb_compose(&seen, &other) : bb_compose(&other, &seen));
}

/* The covariance is the first branch's. The mirror image of a small turn dr is 2 v (v . dr) - dr, for the line of sight
 * v. */
static void to_first_branch(const bb_edge *edge, double step[6]) {
    const double *sight = edge->seen->estimate->pose.t;
    const double along = 2 * bb_dot(sight, step + 3) / (bb_dot(sight, sight) + 1e-300);
    for (int i = 0; i < 3 && edge->mirrored; i++)
        step[3 + i] = along * sight[i] - step[3 + i];
}

static double squared(const double x[6]) { return bb_dot(x, x) + bb_dot(x + 3, x + 3); }

static double mirror_cost(const bb_edge *edge) {
    return !edge->mirrored ? 0 : edge->is_open ? OPEN_MIRROR_COST : SETTLED_MIRROR_COST;
}

static void measure_branch(const bb_pose *predicted, bool mirrored, bb_edge *edge) {
    double whitened[6];
    edge->mirrored = mirrored;
    bb_pose_step(mirrored ? &edge->mirror : &edge->seen->estimate->pose, predicted, edge->error);
    to_first_branch(edge, edge->error);
    add_misprint(edge, edge->error);
    for (size_t k = 0; k < lens_errors_of(edge); k++)
        for (int i = 0; i < 6; i++)
            edge->error[i] +=
                edge->seen->lens_errors->steps[k][i] * edge->residual.ends[BB_EDGE_LENS + k / 6]->value.numbers[k % 6];
    memcpy(whitened, edge->error, sizeof whitened);
    bb_whiten(edge->factor, 6, whitened);
    edge->distance = squared(whitened);
}

/* The unturned prediction becomes the nearest of its turns. */
static void choose_turn(bb_edge *edge, bb_pose *predicted) {
    const bb_pose unturned = *predicted, *seen = &edge->seen->estimate->pose;
    bb_pose turn = edge->turned = BB_IDENTITY_POSE;
    for (int k = 1; k < edge->turns; k++) {
        turn = bb_compose(&turn, &edge->turn);
        const bb_pose other = bb_compose(&unturned, &turn);
        if (fmin(bb_pose_angle(seen, &other), bb_pose_angle(&edge->mirror, &other)) <
            fmin(bb_pose_angle(seen, predicted), bb_pose_angle(&edge->mirror, predicted)))
            *predicted = other, edge->turned = turn;
    }
}

void bb_edge_measure(bb_edge *edge) {
    const bb_pose camera = camera_of(edge),
                  in_first = bb_compose(pose_at(edge, BB_EDGE_FRAME), pose_at(edge, BB_EDGE_BOARD));
    const bb_pose *seen = &edge->seen->estimate->pose;
    bb_pose predicted = bb_compose(&camera, &in_first);
    choose_turn(edge, &predicted);
    const bool is_nearer_mirror = bb_pose_angle(&edge->mirror, &predicted) < bb_pose_angle(seen, &predicted);
    measure_branch(&predicted, false, edge);
    if (!is_nearer_mirror)
        return;
    const double first = edge->distance;
    measure_branch(&predicted, true, edge);
    if (!edge->is_open && !(edge->distance + mirror_cost(edge) < first / 2))
        measure_branch(&predicted, false, edge);
}

/* Of the error, by one value of an end. */
static void set_slope(const bb_edge *edge, int end, size_t value, const double step[6], double *slopes) {
    double whitened[6];
    memcpy(whitened, step, sizeof whitened);
    bb_whiten(edge->factor, 6, whitened);
    for (size_t row = 0; row < 6 && edge->residual.columns[end] >= 0; row++)
        bb_slopes_by(&edge->residual, slopes, row, end)[value] = whitened[row];
}

static void set_pose_slopes(const bb_edge *edge, int end, double *slopes) {
    const bb_pose camera = camera_of(edge);
    const bb_pose outer = end == BB_EDGE_FRAME ? camera : bb_compose(&camera, pose_at(edge, BB_EDGE_FRAME));
    const bb_pose inner = end == BB_EDGE_FRAME ? bb_compose(pose_at(edge, BB_EDGE_BOARD), &edge->turned) : edge->turned;
    double lever[3];
    bb_multiply(pose_at(edge, end)->R, inner.t, 3, 3, 1, lever);
    for (size_t k = 0; k < 6 && edge->residual.columns[end] >= 0; k++) {
        double own[6] = {0}, step[6];
        own[k] = 1;
        if (k >= 3)
            bb_cross(own + 3, lever, own);
        bb_multiply(outer.R, own, 3, 3, 1, step);
        bb_multiply(outer.R, own + 3, 3, 3, 1, step + 3);
        to_first_branch(edge, step);
        set_slope(edge, end, k, step, slopes);
    }
}

static void evaluate(bb_residual *residual, double *values, double *slopes) {
    bb_edge *edge = (bb_edge *)residual;
    bb_edge_measure(edge);
    memcpy(values, edge->error, sizeof edge->error);
    bb_whiten(edge->factor, 6, values);
    residual->penalty = mirror_cost(edge);
    if (!slopes)
        return;
    set_pose_slopes(edge, BB_EDGE_FRAME, slopes);
    set_pose_slopes(edge, BB_EDGE_BOARD, slopes);
    for (size_t k = 0; k < lens_errors_of(edge); k++)
        set_slope(edge, BB_EDGE_LENS + (int)k / 6, k % 6, edge->seen->lens_errors->steps[k], slopes);
    for (int end = BB_EDGE_PRINTER; end <= BB_EDGE_OWN && residual->ends[end]; end++) {
        for (size_t k = 0; k < BB_SHAPE_TERMS; k++) {
            double step[6];
            print_step(edge, end, k, step);
            set_slope(edge, end, k, step, slopes);
        }
    }
}

static bool factor_own_covariance(bb_edge *edge) {
    memcpy(edge->factor, edge->seen->estimate->covariance, sizeof edge->factor);
    for (size_t k = 0; k < lens_errors_of(edge); k++)
        bb_add_outer(edge->factor, 6, edge->seen->lens_errors->steps[k], -1);
    for (int i = 0; i < 36 && edge->residual.ends[BB_EDGE_OWN]; i++)
        edge->factor[i] -= edge->seen->measurement->print.covariance[i];
    return bb_cholesky(edge->factor, 6);
}

bb_status bb_edge_open(const bb_rig_sighting *sighting, size_t index, bb_edge *edge) {
    const bb_pose_estimate *seen = sighting->estimate;
    BB_REQUIRE(seen, "sightings[%zu] has no pose: detect with a camera", index);
    BB_REQUIRE(!sighting->camera || bb_is_rigid(sighting->camera),
               "the pose of the camera of sightings[%zu] must be a rotation matrix and a finite translation", index);
    BB_REQUIRE(!sighting->lens_errors || sighting->lens_errors->count <= 6 * (size_t)BB_LENS_NODES,
               "sightings[%zu] has more lens errors than any lens", index);
    *edge = (bb_edge){
        .residual = {.evaluate = evaluate, .terms = 1, .rows = 6, .variance = 1, .robust = ROBUST_SCALE, .share = 1},
        .seen = sighting,
        .mirror = seen->alternative};
    edge->turns = bb_turns_of_estimate(seen, &edge->turn);
    edge->turned = BB_IDENTITY_POSE;
    edge->is_open = seen->ambiguous && edge->turns == 1;
    if (sighting->measurement && (edge->turns = sighting->measurement->symmetry.turns) > 1)
        edge->turn = bb_symmetry_turn(&sighting->measurement->symmetry, 1);
    if (!edge->is_open)
        edge->mirror = bb_placement_mirrored(&(bb_placement){.pose = seen->pose}, (double[]){0, 0}).pose;
    BB_REQUIRE(bb_is_rigid(&seen->pose) && (!seen->ambiguous || bb_is_rigid(&seen->alternative)) &&
                   factor_own_covariance(edge),
               "sightings[%zu] must have a rigid pose and a positive definite covariance", index);
    return BB_OK;
}

void bb_edge_attach(bb_edge *edge, bb_variable *nodes, size_t frame, size_t board) {
    edge->residual.ends[BB_EDGE_FRAME] = &nodes[edge->frame = frame];
    edge->residual.ends[BB_EDGE_BOARD] = &nodes[edge->board = board];
}

/* If the rest of the covariance would not be valid, the ends' errors stay the edge's own. */
static void share(bb_edge *edge, int end, bb_variable *const *variables, size_t count) {
    memcpy(edge->residual.ends + end, variables, count * sizeof(bb_variable *));
    if (factor_own_covariance(edge))
        return;
    memset(edge->residual.ends + end, 0, count * sizeof(bb_variable *));
    factor_own_covariance(edge);
}

void bb_edge_share_lens(bb_edge *edge, bb_variable lens[BB_LENS_NODES]) {
    share(edge, BB_EDGE_LENS, (bb_variable *[]){lens, lens + 1, lens + 2},
          bb_divide_up(edge->seen->lens_errors->count, 6));
}

/* Half a turn leaves the terms as they are, but any other would mix them. */
void bb_edge_share_print(bb_edge *edge, bb_variable *printer, bb_variable *own) {
    if (edge->seen->measurement && edge->turns <= 2)
        share(edge, BB_EDGE_PRINTER, (bb_variable *[]){printer, own}, 2);
}
