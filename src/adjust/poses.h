/* The residual of a whole pose: an edge of a pose graph. The board's pose is camera * frame * board, moved by what the
 * errors of the calibration and of the print do to it. */
#pragma once

#include "adjust/solver.h"

#define BB_OUTLIER 3000.0 /* an edge at such a squared distance is of a board that has moved, or of another copy */

enum { BB_EDGE_FRAME, BB_EDGE_BOARD, BB_EDGE_PRINTER, BB_EDGE_OWN, BB_EDGE_LENS };

typedef struct {
    bb_residual residual;
    size_t frame, board; /* the nodes at its ends */
    const bb_rig_sighting *seen;
    bb_pose mirror;      /* its other branch */
    bool is_open;        /* whether that one was flagged as possible */
    bb_pose turn;        /* of a symmetric board, after which it looks the same, */
    int turns;           /* and how many make a whole one */
    double factor[36];   /* of the covariance that is its own */
    const double *sheet; /* may be NULL; a step of the pose for each of the printer's terms, if it printed the layout */
    /* At the variables' present values: */
    bool mirrored;
    bb_pose turned;            /* the whole turns that bring the board nearest to what was seen */
    double error[6], distance; /* from the nearer branch; the latter is squared, and its mean is 6 */
} bb_edge;

/* Checks a sighting that a caller gave, and makes its edge. */
bb_status bb_edge_open(const bb_rig_sighting *sighting, size_t index, bb_edge *edge);
void bb_edge_attach(bb_edge *edge, bb_variable *nodes, size_t frame, size_t board);

/* The calibration's errors leave the edge's own covariance, and become those of these variables. */
void bb_edge_share_lens(bb_edge *edge, bb_variable lens[BB_LENS_NODES]);

/* The same for the print's, if the sighting tells of them. Its terms are the sum of these two. */
void bb_edge_share_print(bb_edge *edge, bb_variable *printer, bb_variable *own);

/* Sets its error and distance. */
void bb_edge_measure(bb_edge *edge);

/* The pose that was seen, in the frame that its camera is given in. */
bb_pose bb_edge_seen_in_first(const bb_edge *edge);

/* The pose that one branch of an edge gives its frame or its board, with the other as it is. */
bb_pose bb_edge_implies(const bb_edge *edge, bool mirrored, const bb_variable *end);
