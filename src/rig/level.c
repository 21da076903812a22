/* Turns a map so that its z is up. */
#include "rig/information.h"

static const double UPRIGHT = 20 * BB_DEGREE, ON_A_WALL = 3 * BB_DEGREE;
/* A board is hung by eye, but a wall is built plumb: the weight of its normal, over that of a board's top edge. */
static const double WALL_WEIGHT = 4;
static const double FLOOR_SPAN = 300; /* mm, over which a floor is as level as a board lies on it */

static void axis_of(const bb_pose *pose, int index, double axis[3]) {
    for (int k = 0; k < 3; k++)
        axis[k] = pose->R[3 * k + index];
}

static void normalise(double v[3]) {
    const double length = bb_norm(v) + 1e-300;
    for (int k = 0; k < 3; k++)
        v[k] /= length;
}

/* `scatter` is the sum of v v^T over level vectors. Inverse iteration finds the direction that is most across them. */
static void refine_up(const double scatter[9], double up[3]) {
    double adjugate[9];
    bb_adjugate(scatter, adjugate);
    for (int round = 0; round < 30; round++) {
        bb_multiply(adjugate, (double[]){up[0], up[1], up[2]}, 3, 3, 1, up);
        normalise(up);
    }
}

static size_t scatter_upright(const bb_rig *rig, const double up[3], double scatter[9]) {
    size_t upright = 0;
    for (size_t m = 0; m < rig->count; m++) {
        double x[3], y[3], z[3];
        axis_of(&rig->members[m].pose, 0, x), axis_of(&rig->members[m].pose, 1, y),
            axis_of(&rig->members[m].pose, 2, z);
        if (-bb_dot(y, up) < cos(UPRIGHT))
            continue;
        upright++;
        bb_add_outer(scatter, 3, x, 1);
        bb_add_outer(scatter, 3, z, fabs(bb_dot(z, up)) < sin(ON_A_WALL) ? WALL_WEIGHT : 1e-3);
    }
    return upright;
}

static bb_status up_by_walls(const bb_rig *rig, double up[3]) {
    size_t most = 0;
    for (size_t m = 0; m < rig->count; m++) {
        const double *R = rig->members[m].pose.R, own[3] = {-R[1], -R[4], -R[7]};
        const size_t upright = scatter_upright(rig, own, (double[9]){0});
        for (int k = 0; k < 3 && upright > most; k++)
            up[k] = own[k];
        most = BB_MAX(most, upright);
    }
    BB_REQUIRE(2 * most > rig->count, "most boards do not hang upright, so name some that lie on the floor");
    for (int round = 0; round < 3; round++) {
        double scatter[9] = {0};
        scatter_upright(rig, up, scatter);
        refine_up(scatter, up);
    }
    return BB_OK;
}

static bb_status up_by_floor(const bb_rig *rig, const char *const *floor, size_t count, double up[3],
                             double middle[3]) {
    double scatter[9] = {0}, axis[3];
    for (size_t i = 0; i < count; i++) {
        const size_t m = floor[i] ? bb_names_find(&rig->names, floor[i]) : rig->count;
        BB_REQUIRE(m < rig->count, "\"%s\" is not in the rig, and so cannot level it", floor[i] ? floor[i] : "");
        for (int k = 0; k < 3; k++)
            middle[k] += rig->members[m].pose.t[k] / (double)count, up[k] -= rig->members[m].pose.R[3 * k + 2];
    }
    normalise(up);
    for (size_t i = 0; i < count; i++) {
        const bb_pose *pose = &rig->members[bb_names_find(&rig->names, floor[i])].pose;
        axis_of(pose, 2, axis);
        BB_REQUIRE(-bb_dot(axis, up) > cos(UPRIGHT), "the boards on the floor do not lie in one plane with \"%s\"",
                   floor[i]);
        for (int k = 0; k < 2; k++)
            axis_of(pose, k, axis), bb_add_outer(scatter, 3, axis, 1);
        bb_subtract(pose->t, middle, axis);
        bb_add_outer(scatter, 3, axis, 1 / bb_square(FLOOR_SPAN));
    }
    refine_up(scatter, up);
    return BB_OK;
}

/* A pose's step is in the rig's frame, and turns with it. The terms of prints and lenses do not. */
static void turn_of_node(const bb_rig *rig, size_t node, const double R[9], double turn[36]) {
    bb_turn_steps(node < rig->count ? R : BB_IDENTITY_POSE.R, turn);
}

static bb_status move_into(const bb_rig *rig, const bb_pose *frame, bb_rig *moved) {
    for (size_t m = 0; m < rig->count; m++) {
        moved->members[m].pose = bb_compose(frame, &rig->members[m].pose), moved->sizes[m] = rig->sizes[m];
        if (rig->prints[m])
            BB_TRY(bb_rig_set_print(moved, m, rig->prints[m]));
    }
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        moved->printer[k] = rig->printer[k];
    moved->calibrations = rig->calibrations;
    for (size_t i = 0; i < rig->information.count; i++) {
        const bb_information *block = &rig->information.items[i];
        double turn[36], back[36], half[36], values[36];
        turn_of_node(rig, block->b, frame->R, turn), bb_transpose(turn, 6, 6, back);
        turn_of_node(rig, block->a, frame->R, turn);
        bb_multiply(turn, block->values, 6, 6, 6, half), bb_multiply(half, back, 6, 6, 6, values);
        BB_TRY(bb_prior_add(&moved->arena, &moved->information, block->a, block->b, values));
    }
    return rig->variables ? bb_rig_factor(moved) : BB_OK;
}

bb_status bb_rig_level(const bb_rig *rig, const char *const *floor, size_t count, double height, bb_rig **levelled) {
    BB_REQUIRE_GIVEN(levelled);
    *levelled = NULL;
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE(floor || count == 0, "floor is NULL");
    BB_REQUIRE(isfinite(height), "height must be finite");
    bb_pose frame = {0};
    double middle[3] = {0}, *up = frame.R + 6;
    BB_TRY(count ? up_by_floor(rig, floor, count, up, middle) : up_by_walls(rig, up));
    const bool is_z_level = fabs(up[2]) < sqrt(0.5);
    bb_cross(up, (double[]){!is_z_level, 0, is_z_level}, frame.R + 3);
    normalise(frame.R + 3);
    bb_cross(frame.R + 3, up, frame.R);
    frame.t[2] = height - bb_dot(up, middle);
    BB_TRY(bb_rig_create_with(rig->members, rig->count, rig->tolerance[0], rig->tolerance[1], levelled));
    const bb_status status = move_into(rig, &frame, *levelled);
    if (status != BB_OK) {
        bb_rig_free(*levelled);
        *levelled = NULL;
    }
    return status;
}
