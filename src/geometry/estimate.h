/* From the two mirror branches of a fit to the pose that is reported. */
#pragma once

#include "geometry/refine.h"

/* Branches closer than this are one pose: their difference goes into its covariance. */
#define BB_DISTINCT_POSES (6 * BB_DEGREE)
#define BB_DECISIVE_MARGIN 7.0 /* odds of 33 to 1 */

typedef struct {
    bb_solution best, rival; /* the rival's cost is infinite if there is none */
    double margin;           /* twice the log-odds of the best against its rival */
    double variance;         /* multiplies the covariance that the best's information gives */
    double misfit;           /* the best's cost without any prior's, if it was fitted to a field */
    double doubt[36];        /* and this is added to it, for shapes of the paper that the best does not have */
} bb_branches;

/* Adds, or takes back, the information that bounds any tilt. */
void bb_bound_tilt(double *information, int n, double sign);

/* Puts the other branch first if the margin is negative. */
void bb_branches_order(bb_branches *branches);

/* Whether a pose is at least as near in rotation to the best branch as to its rival. */
bool bb_best_is_nearer(const bb_branches *branches, const bb_pose *pose);

/* False if the fit leaves the pose undetermined. */
bool bb_estimate_pose(const bb_branches *branches, bb_pose_estimate *estimate);

/* If the alternative is the pose after a turn about the board's normal, this gives that turn, and how many make a whole
 * one. Otherwise it returns 1. */
int bb_turns_of_estimate(const bb_pose_estimate *estimate, bb_pose *turn);

/* Rounding can spoil a covariance whose variances differ vastly. This widens it until it is valid. */
void bb_make_positive_definite(double covariance[36]);

/* The pose that leads back, with its covariance and alternative. */
bb_pose_estimate bb_invert_estimate(const bb_pose_estimate *estimate);
