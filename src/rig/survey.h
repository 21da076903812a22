/* The state of a layout's estimation: every board, print, calibration and photograph as a node, and every sighting as
 * an edge. The pose graph of those gives a start, and settles the mirror poses. The adjustment of the centres goes on
 * from there. */
#pragma once

#include "adjust/distances.h"
#include "bundle/bundle.h"
#include "rig/rig.h"

enum { BB_OF_LENS, BB_OF_SIZE, BB_OF_DISTANCE, BB_OF_ANCHORS, BB_OF_DOUBLES, BB_LAYOUT_WARNINGS };
enum { BB_LAYOUT_WARNING_BYTES = 600 };

typedef struct {
    const char *boards[2];
    double mm, deviation;
} bb_taped_distance;

typedef struct {
    const char *board;
    double mm[3], deviation;
} bb_surveyed_centre;

/* What the pictures say of a known board or a surveyed centre. */
typedef struct {
    bool is_wrong, has_start;
    bb_pose start; /* of a centre's board */
} bb_anchor_verdict;

typedef struct {
    const bb_rig_sighting *sightings;
    size_t count;
    const bb_taped_distance *distances;
    size_t distance_count;
    const bb_surveyed_centre *centres;
    size_t centre_count;
    bb_layout_options options;

    /* The mistakes that have been found in those. */
    size_t *places, place_count; /* of each sighting: 0, or the number of a further place where its id hangs */
    bb_anchor_verdict *verdicts; /* of the known boards, and then of the centres */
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
    bool is_given;    /* whether it fixes the frame */
    bool is_hidden;   /* a further place of an id, or a known pose that is wrong; it is left out and never named */
    bool has_moved;
    bb_left_out why;
    bb_bundle_print *print; /* of a board; may be NULL */
} bb_survey_node;

/* The nodes are numbered as a rig's, with the boards of `known` first. The photographs come after them. */
typedef struct {
    bb_arena *arena;
    const bb_rig *known; /* may be NULL */
    size_t origin;       /* BB_NONE if there is a known rig or a centre */
    bb_pose local;       /* from the nodes' frame to the rig's */
    size_t centre_count; /* that are in use */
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
bb_status bb_estimate_layout(bb_arena *arena, const bb_layout_request *given, bb_layout_report *report, bb_rig **rig);

bb_status bb_survey_open(bb_arena *arena, const bb_layout_request *request, bb_survey *survey);

/* Joins the nodes that edges link. */
bb_status bb_survey_groups(const bb_survey *survey, size_t **parents);

/* A known rig's node, among the survey's. */
size_t bb_survey_node_of_known(const bb_survey *survey, size_t node);

/* Sets every edge's variance, over what it states. */
void bb_survey_set_noise(bb_survey *survey, double noise);

/* Another sighting of the same board in the same picture, or NULL. */
const bb_edge *bb_survey_copy_of(const bb_survey *survey, const bb_edge *edge);

/* Takes an edge out of use. */
void bb_survey_drop(bb_survey *survey, const bb_edge *edge);

/* Gives first poses to the nodes that edges link to the origin or to a known board, and to no others. */
bb_status bb_survey_place(bb_survey *survey);

/* One node's pose from its placed neighbours. It leaves the node as it was. */
bb_status bb_survey_settle(bb_survey *survey, size_t node, bb_pose_estimate *estimate, bool *found);

/* Whether a fit moves it. */
bool bb_survey_is_free(const bb_survey *survey, size_t node);

/* Fits the pose graph alone, with the errors that the sightings state. */
bb_status bb_survey_graph_cost(bb_arena *arena, bb_survey *survey, double *cost);

/* The whole fit. It leaves each edge's error as its view has it. */
bb_status bb_survey_fit(bb_arena *arena, bb_survey *survey, bool fit_lens, atomic_int *rounds);

/* After the pose graph's fit, makes the bundle of the sightings that have centres. */
bb_status bb_survey_prints(bb_arena *arena, bool fit_lens, bb_survey *survey);

/* After a fit, leaves out the boards that move against the others. Returns whether there were any. */
bb_status bb_leave_out_moving(bb_arena *arena, bb_survey *survey, bool *any);

/* Leaves out the ids of which some photographs show two copies. */
void bb_leave_out_copies(bb_survey *s, bb_layout_report *report);

/* Finds the ids that hang in several places, among the boards linked to the origin, and sets the request's `places`. */
bb_status bb_find_doubles(bb_layout_request *request);

/* After a fit, leaves those ids out. But if two places have turned out to be one, it joins them, for another fit. */
void bb_leave_out_doubles(bb_survey *survey, size_t *places, bb_layout_report *report, bool *again);

/* Sets the request's `verdicts` on the boards of a rig that the pictures alone have given. */
bb_status bb_judge_anchors(bb_arena *arena, const bb_rig *pictured, bb_layout_request *request,
                           bb_layout_report *report);

/* Before the lenses are concluded. */
void bb_write_warnings(const bb_survey *survey, bb_layout_report *report);
