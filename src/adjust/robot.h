/* The residuals of what a robot knows of its own pose: that it stands level on the floor, and its heading. */
#pragma once

#include "adjust/solver.h"

typedef struct {
    bb_residual residual;
    bb_robot_prior prior;
    double floor; /* its z, in the variable's frame */
} bb_robot_residual;

bb_status bb_check_robot_prior(const bb_robot_prior *prior);

/* The variable is the pose from the map to the robot. */
bb_robot_residual bb_robot_residual_of(bb_variable *map, const bb_robot_prior *prior, double floor);
