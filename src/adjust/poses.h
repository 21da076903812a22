/* A pose graph, and its fit by Levenberg and Marquardt's method with Cauchy's loss.
 *
 * Its nodes are frames (rig to first camera), boards (board to rig), and the errors of calibrations, six to a node.
 * Each edge is a sighting: the board's pose is camera * frame * board, moved by what those errors do to it. */
#pragma once

#include "adjust/sparse.h"
#include "geometry/linear.h"

#define BB_NONE SIZE_MAX
#define BB_OUTLIER 3000.0 /* an edge at such a squared distance is of a board that has moved, or of another copy */

enum { BB_LENS_NODES = 3 }; /* for each calibration */

typedef struct {
    bb_pose pose;
    double errors[6]; /* of a calibration, in standard deviations */
} bb_node_value;

typedef struct {
    bb_node_value value, expected; /* the latter by the prior */
    bool is_lens;
    bb_stage stage;
    size_t variable; /* in the graph that is open; BB_NONE while it is held fixed */
} bb_node;

typedef struct {
    size_t frame, board, lens; /* nodes; the last is the first of three, or BB_NONE */
    const bb_rig_sighting *seen;
    bb_pose mirror;    /* its other branch */
    bool is_open;      /* whether that one was flagged as possible */
    bb_pose turn;      /* of a symmetric board, after which it looks the same, */
    int turns;         /* and how many make a whole one */
    double factor[36]; /* of the covariance that is its own */
    /* At the nodes' present values: */
    bool mirrored;
    bb_pose turned;            /* the whole turns that bring the board nearest to what was seen */
    double error[6], distance; /* from the nearer branch; the latter is squared, and its mean is 6 */
} bb_edge;

/* A Gaussian prior's information between two nodes. Of a block and its mirror image, one is listed. */
typedef struct {
    size_t a, b;
    double values[36];
} bb_information;

typedef struct {
    bb_information *items;
    size_t count, capacity;
} bb_prior;

typedef struct {
    bb_node *nodes;
    const size_t *free; /* the nodes to fit */
    size_t free_count;
    bb_edge **edges;
    size_t edge_count;
    bb_prior prior; /* on free nodes */
    double noise;   /* multiplies every edge's covariance */

    bb_sparse matrix;
    double (*steps)[6];
    bb_node_value *before;
    double cost;
} bb_graph;

/* Checks a sighting that a caller gave, and makes its edge. With a `lens`, the calibration's errors leave its
 * covariance.
 */
bb_status bb_edge_open(const bb_rig_sighting *sighting, size_t index, size_t lens, bb_edge *edge);

/* Sets its error and distance. */
void bb_edge_measure(const bb_node *nodes, bb_edge *edge);

/* The pose that one branch of an edge gives its frame or its board, with the other as it is. */
bb_pose bb_edge_implies(const bb_node *nodes, const bb_edge *edge, bool mirrored, size_t node);

/* Whether this is a rotation and a finite translation, to the precision of a file with a few digits. */
bool bb_is_rigid(const bb_pose *pose);

/* A typed rotation is one only to a few digits. */
bb_pose bb_exactly_rigid(bb_pose pose);

/* Frees the graph's nodes, once all before `matrix` is filled in. Only one graph over some nodes may be open. */
bb_status bb_graph_open(bb_arena *arena, bb_graph *graph);
void bb_graph_close(bb_graph *graph);

/* Moves the free nodes to the nearest minimum, and sets the cost. False if it did not converge. */
bool bb_graph_solve(bb_graph *graph);

/* Sets the matrix to the information of the free nodes. */
void bb_graph_linearise(bb_graph *graph);

/* The prior's share of the cost. */
double bb_prior_cost(const bb_graph *graph);

bb_status bb_prior_add(bb_arena *arena, bb_prior *prior, size_t a, size_t b, const double values[36]);
