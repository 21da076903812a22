/* The state of a layout's estimation: every board, calibration and photograph as a node, and every sighting as an edge.
 */
#pragma once

#include "rig/rig.h"

typedef struct {
    bb_edge **edges; /* that are still in use */
    size_t edge_count;
    bool is_placed;
    bool is_left_out; /* of the rig; a board may still link others */
    bb_left_out why;
} bb_survey_node;

/* The nodes are the boards, those of `known` first; three for each calibration; and then the photographs. */
typedef struct {
    bb_arena *arena;
    const bb_rig *known; /* may be NULL */
    size_t origin;       /* BB_NONE if there is a known rig */
    bb_names boards;
    bb_calibrations calibrations;
    size_t first_frame, node_count;
    bb_variable *nodes;
    bb_survey_node *of; /* each node */
    bb_edge *edges;
    size_t edge_count;
} bb_survey;

bb_status bb_survey_open(bb_arena *arena, const bb_rig_sighting *sightings, size_t count,
                         const bb_layout_options *options, bb_survey *survey);

/* Sets every edge's variance, over what it states. */
void bb_survey_set_noise(bb_survey *survey, double noise);

/* Takes an edge out of use. */
void bb_survey_drop(bb_survey *survey, const bb_edge *edge);

/* Gives first poses to the nodes that edges link to the origin or to a known board, and to no others. */
bb_status bb_survey_place(bb_survey *survey);

/* One node's pose from its placed neighbours. It leaves the node as it was. */
bb_status bb_survey_settle(bb_survey *survey, size_t node, bb_pose_estimate *estimate, bool *found);

/* After a fit, leaves out the boards that move against the others. Returns whether there were any. */
bb_status bb_leave_out_moving(bb_survey *survey, bool *any);
