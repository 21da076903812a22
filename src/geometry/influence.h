/* How a fitted pose would change if the pixels that it was fitted to were displaced. */
#pragma once

#include "geometry/refine.h"

enum { BB_PROBES = 16 };

/* The fit is stood in for by probes, on a lattice over the part of the board that was measured. */
typedef struct {
    bb_pair probes[BB_PROBES];
    double in_camera[BB_PROBES][3];
    double by_pose[BB_PROBES][2][6];                /* the derivative of each one's pixel by a step */
    double by_terms[BB_SHAPE_TERMS][2 * BB_PROBES]; /* and by each term of the print's shape, if it has one */
    double gains[2 * BB_PROBES][6];                 /* the step for a unit of each shift */
    double print_gains[2 * BB_PROBES][6];           /* the part of those that plain least squares would not have */
    int count;
} bb_influence;

/* `centres` are the measured ones. False if too little of the board has an image. */
bool bb_influence_open(const bb_solution *solution, const bb_pair *centres, size_t count, bb_influence *influence);

/* The step of the pose, to first order, for a shift (x, y) of each probe's pixel. */
void bb_influence_of(const bb_influence *influence, const double *shifts, double step[6]);

/* Adds what the errors of the camera's intrinsics do to the pose, and keeps each. */
void bb_add_lens_errors(const bb_influence *influence, const bb_camera *camera, double covariance[36],
                        bb_lens_errors *errors);
