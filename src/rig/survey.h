/* The state of a layout's estimation: every board, print, calibration and photograph as a node, and every sighting as
 * an edge. The pose graph of those gives a start, and settles the mirror poses. The adjustment of the centres goes on
 * from there. */
#pragma once

#include "adjust/distances.h"
#include "bundle/bundle.h"
#include "rig/rig.h"

enum { BB_LAYOUT_WARNINGS = 3, BB_LAYOUT_WARNING_BYTES = 600 };

typedef struct {
    const char *boards[2];
    double mm, deviation;
} bb_taped_distance;

typedef struct {
    const bb_rig_sighting *sightings;
    size_t count;
    const bb_taped_distance *distances;
    size_t distance_count;
    bb_layout_options options;
} bb_layout_request;

/* What an estimation has to tell, beside the rig. */
typedef struct {
    atomic_int rounds;
    char warnings[BB_LAYOUT_WARNINGS][BB_LAYOUT_WARNING_BYTES]; /* empty for none */
    bool has_lens;
    bb_intrinsics lens;
} bb_layout_report;

typedef struct {
    bb_edge **edges; /* that are still in use */
    size_t edge_count;
    bool is_placed;   /* or, if it is no pose, whether it is in use */
    bool is_left_out; /* of the rig; a board may still link others */
    bb_left_out why;
    bb_bundle_print *print; /* of a board; may be NULL */
} bb_survey_node;

/* The nodes are numbered as a rig's, with the boards of `known` first. The photographs come after them. */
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
    bb_distance *distances;
    size_t distance_count;
    bb_bundle bundle;       /* it has no views if no sighting has enough centres */
    bb_bundle_view **views; /* that stands in for each edge, or NULL */
} bb_survey;

/* Free the rig even after a failure. */
bb_status bb_estimate_layout(bb_arena *arena, const bb_layout_request *request, bb_layout_report *report, bb_rig **rig);

bb_status bb_survey_open(bb_arena *arena, const bb_layout_request *request, bb_survey *survey);

/* A known rig's node, among the survey's. */
size_t bb_survey_node_of_known(const bb_survey *survey, size_t node);

/* Sets every edge's variance, over what it states. */
void bb_survey_set_noise(bb_survey *survey, double noise);

/* Takes an edge out of use. */
void bb_survey_drop(bb_survey *survey, const bb_edge *edge);

/* Gives first poses to the nodes that edges link to the origin or to a known board, and to no others. */
bb_status bb_survey_place(bb_survey *survey);

/* One node's pose from its placed neighbours. It leaves the node as it was. */
bb_status bb_survey_settle(bb_survey *survey, size_t node, bb_pose_estimate *estimate, bool *found);

/* After the pose graph's fit, makes the bundle of the sightings that have centres. */
bb_status bb_survey_prints(bb_arena *arena, bool fit_lens, bb_survey *survey);

/* After a fit, leaves out the boards that move against the others. Returns whether there were any. */
bb_status bb_leave_out_moving(bb_survey *survey, bool *any);

/* Before the lenses are concluded. */
void bb_write_warnings(const bb_survey *survey, bb_layout_report *report);
