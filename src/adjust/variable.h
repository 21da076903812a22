/* An unknown of an adjustment: a pose, or a few numbers. */
#pragma once

#include "adjust/sparse.h"
#include "geometry/linear.h"

#define BB_NONE SIZE_MAX

enum { BB_LENS_NODES = 3 }; /* variables for each calibration, with six of its errors each, in standard deviations */

typedef union {
    double numbers[BB_MOST_VALUES];
    bb_pose pose;
} bb_value;

typedef struct {
    bb_value value, expected;          /* the latter by its priors */
    double deviations[BB_MOST_VALUES]; /* of a prior on each value alone; 0 for none */
    double variances[BB_MOST_VALUES];  /* that bb_solver_invert leaves */
    int size;
    bool is_pose;
    bb_stage stage;
    size_t index; /* in the solver that is open; BB_NONE while it is held fixed */
} bb_variable;

static inline bb_variable bb_pose_variable(bb_pose pose, bb_stage stage) {
    pose = bb_exactly_rigid(pose);
    return (bb_variable){
        .value.pose = pose, .expected.pose = pose, .size = 6, .is_pose = true, .stage = stage, .index = BB_NONE};
}

/* Zeros, each with a prior of this deviation. */
static inline bb_variable bb_numbers_variable(int size, double deviation, bb_stage stage) {
    bb_variable made = {.size = size, .stage = stage, .index = BB_NONE};
    for (int k = 0; k < size; k++)
        made.deviations[k] = deviation;
    return made;
}

static inline void bb_set_pose_deviations(bb_variable *variable, double mm, double radians) {
    for (int k = 0; k < 6; k++)
        variable->deviations[k] = k < 3 ? mm : radians;
}

/* From what is expected. */
static inline void bb_variable_offset(const bb_variable *variable, double *offset) {
    if (variable->is_pose)
        bb_pose_step(&variable->expected.pose, &variable->value.pose, offset);
    for (int k = 0; k < variable->size && !variable->is_pose; k++)
        offset[k] = variable->value.numbers[k] - variable->expected.numbers[k];
}
