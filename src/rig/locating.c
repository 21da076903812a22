#include "rig/locating.h"

#include <string.h>

#include "adjust/robot.h"
#include "bundle/assumptions.h"
#include "rig/branches.h"
#include "rig/information.h"

/* No layout is exact: paper stretches and bows, and that is the same in every photograph. In mm and radians. */
static const double LEAST_TOLERANCE[2] = {0.02, 0.02 * BB_DEGREE};
static const double LARGEST_SHEET = 750; /* mm from its middle to a corner */
/* With more prints in view, their own terms count as independent, since the joint prior's cost grows as its cube. */
enum { MOST_TIED_PRINTS = 16 };

typedef struct {
    const bb_rig *rig;
    bb_pose to_local;
    bb_solver graph;
    size_t *sources; /* each node's among the rig's, or BB_NONE */
    bb_calibrations calibrations;
    double sheet_middle[3], sheet_reach; /* the latter is 0 unless the rig may be one sheet */
} locating;

/* Which it adds, if it is not there yet. */
static bb_variable *node_of(locating *l, size_t source) {
    bb_solver *g = &l->graph;
    size_t node = 0;
    while (node < g->free_count && l->sources[node] != source)
        node++;
    if (node == g->free_count) {
        g->nodes[node] =
            source == BB_NONE ? bb_pose_variable(BB_IDENTITY_POSE, BB_STAGE_LAST) : bb_rig_node(l->rig, source);
        if (source < l->rig->count)
            g->nodes[node] = bb_pose_variable(bb_compose(&l->to_local, &g->nodes[node].value.pose), BB_STAGE_SECOND);
        l->sources[node] = source, g->free[g->free_count++] = &g->nodes[node];
    }
    return &g->nodes[node];
}

static void share_lens(locating *l, bb_edge *edge) {
    const size_t calibration = bb_calibration_of(&l->calibrations, edge->seen);
    if (calibration == BB_NONE)
        return;
    const size_t source = bb_lens_node(l->rig->count, calibration);
    for (size_t k = 0; k < BB_LENS_NODES; k++)
        bb_set_pose_deviations(node_of(l, source + k), 1, 1);
    bb_edge_share_lens(edge, node_of(l, source));
}

/* An exact layout in one small plane was most likely printed with its boards. */
static void find_sheet(locating *l) {
    const bb_rig *rig = l->rig;
    const bb_pose back = bb_invert(&rig->members[0].pose);
    double reach = 0, at[3];
    if (rig->variables || bb_rig_has_tolerance(rig))
        return;
    for (size_t k = 0; k < 3 * rig->count; k++)
        l->sheet_middle[k % 3] += rig->members[k / 3].pose.t[k % 3] / (double)rig->count;
    for (const bb_rig_member *member = rig->members; member != rig->members + rig->count; member++) {
        const bb_pose relative = bb_compose(&back, &member->pose);
        for (int k = 0; k < 3; k++)
            at[k] = member->pose.t[k] - l->sheet_middle[k];
        reach = fabs(relative.t[2]) < 0.01 && relative.R[8] > 1 - 1e-6 ? fmax(reach, bb_norm(at)) : INFINITY;
    }
    l->sheet_reach = reach < LARGEST_SHEET ? reach : 0;
}

/* The sheet's strain and bow move each board, and its bow tilts each by its slope there. */
static bb_status lay_on_sheet(bb_arena *arena, const locating *l, size_t member, bb_edge *edge) {
    const bb_pose back = bb_invert(&l->rig->members[member].pose);
    const double *R = edge->seen->estimate->pose.R, reach = l->sheet_reach;
    double middle[3], shifts[BB_SHAPE_TERMS][3], *steps;
    bb_transform(&back, l->sheet_middle, middle);
    const double x = -middle[0], y = -middle[1];
    const double turns[BB_SHAPE_TERMS][3] = {
        [BB_BOW] = {0, -2 * x / reach, 0}, {x / reach, -y / reach, 0}, {2 * y / reach, 0, 0}};
    bb_misprint_slopes((double[BB_SHAPE_TERMS]){0}, reach, (double[]){x, y}, shifts);
    BB_NEW(arena, steps, 6 * (size_t)BB_SHAPE_TERMS);
    for (size_t k = 0; k < BB_SHAPE_TERMS; k++) {
        bb_multiply(R, shifts[k], 3, 3, 1, steps + 6 * k);
        bb_multiply(R, turns[k], 3, 3, 1, steps + 6 * k + 3);
    }
    edge->sheet = steps;
    return BB_OK;
}

/* A printer has no bow of its own, so a sheet's takes those terms. */
static bb_status share_print(bb_arena *arena, locating *l, size_t member, bb_edge *edge) {
    const bb_rig *rig = l->rig;
    const bb_measurement *measurement = edge->seen->measurement;
    if (!measurement ||
        (rig->prints[member] ? !bb_rig_shape(rig, member, measurement->board) : measurement->print.tolerance == 0))
        return BB_OK;
    const size_t source = bb_own_node(rig->count, member);
    const double tolerance = rig->prints[member] ? 0 : measurement->print.tolerance;
    bb_variable *printer = node_of(l, bb_printer_node(rig->count)), *own = node_of(l, source);
    bb_set_print_prior(tolerance, true, printer);
    bb_set_print_prior(tolerance, false, own);
    for (size_t k = 0; k < BB_SHAPE_TERMS && bb_rig_has_variable(rig, source); k++)
        own->deviations[k] = sqrt(rig->covariances[source][7 * k]);
    bb_edge_share_print(edge, printer, own);
    if (l->sheet_reach == 0)
        return BB_OK;
    memcpy(printer->deviations + BB_BOW, own->deviations + BB_BOW, (BB_SHAPE_TERMS - BB_BOW) * sizeof(double));
    return lay_on_sheet(arena, l, member, edge);
}

static bb_status add_edges(bb_arena *arena, locating *l, const bb_rig_sighting *sightings, size_t count) {
    bb_solver *g = &l->graph;
    const size_t most = 1 + bb_lens_node(count, BB_MOST_CALIBRATIONS);
    bb_edge *edges;
    BB_NEW(arena, g->nodes, most);
    BB_NEW(arena, l->sources, most);
    BB_NEW(arena, g->free, most);
    BB_NEW(arena, edges, count);
    node_of(l, BB_NONE);
    for (size_t i = 0; i < count; i++) {
        const size_t member = bb_names_find(&l->rig->names, sightings[i].board);
        BB_TRY(bb_edge_open(&sightings[i], i, &edges[i]));
        bb_edge_attach(&edges[i], g->nodes, 0, (size_t)(node_of(l, member) - g->nodes));
        share_lens(l, &edges[i]);
        BB_TRY(share_print(arena, l, member, &edges[i]));
        BB_TRY(bb_solver_add(arena, g, &edges[i].residual));
    }
    return BB_OK;
}

static bool is_tied(const locating *l, size_t source) {
    const bool is_print = source >= l->rig->count && source < bb_printer_node(l->rig->count);
    return bb_rig_has_variable(l->rig, source) && (!is_print || l->graph.count <= MOST_TIED_PRINTS);
}

/* The nodes that the rig's own fit has tied together get the inverse of their joint covariance. */
static bb_status add_prior(bb_arena *arena, locating *l) {
    bb_solver *g = &l->graph;
    const double tolerance[2] = {fmax(l->rig->tolerance[0], LEAST_TOLERANCE[0]),
                                 fmax(l->rig->tolerance[1], LEAST_TOLERANCE[1])};
    size_t *tied, *variables, count = 0;
    BB_NEW(arena, tied, g->free_count);
    BB_NEW(arena, variables, g->free_count);
    for (size_t node = 1; node < g->free_count; node++) {
        if (is_tied(l, l->sources[node])) {
            bb_set_pose_deviations(&g->nodes[node], 0, 0);
            variables[count] = l->rig->variables[l->sources[node]], tied[count++] = node;
        } else if (g->nodes[node].is_pose) {
            bb_set_pose_deviations(&g->nodes[node], tolerance[0], tolerance[1]);
        }
    }
    const size_t n = 6 * count;
    double *covariance, *information, block[36];
    BB_NEW(arena, covariance, n * n);
    BB_NEW(arena, information, n * n);
    BB_TRY(bb_rig_joint_covariance(l->rig, variables, count, covariance));
    for (size_t i = 0; i < n; i++)
        covariance[i * n + i] += !g->nodes[tied[i / 6]].is_pose ? 0 : bb_square(tolerance[i % 6 / 3]);
    BB_REQUIRE(bb_invert_symmetric(covariance, (int)n, information), "the rig's uncertainty is too large to use");
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b <= a; b++) {
            for (size_t k = 0; k < 36; k++)
                block[k] = information[(6 * a + k / 6) * n + 6 * b + k % 6];
            BB_TRY(bb_prior_add(arena, &g->prior, tied[a], tied[b], block));
        }
    }
    return BB_OK;
}

bb_status bb_locate(bb_arena *arena, const bb_locate_request *request, bb_pose_estimate *estimate, int *used) {
    const bb_rig *rig = request->rig;
    locating l = {.rig = rig, .to_local = bb_invert(&request->local), .calibrations = rig->calibrations};
    bb_robot_residual robot;
    bool found;
    find_sheet(&l);
    BB_TRY(add_edges(arena, &l, request->sightings, request->count));
    BB_TRY(add_prior(arena, &l));
    if (request->prior) {
        robot = bb_robot_residual_of(l.graph.nodes, request->prior, l.to_local.t[2]);
        BB_TRY(bb_solver_add(arena, &l.graph, &robot.residual));
    }
    BB_TRY(bb_solver_open(arena, &l.graph));
    BB_TRY(bb_settle_pose(&l.graph, estimate, &found));
    for (size_t i = 0; i < request->count; i++)
        used[i] = found && bb_edge_of(&l.graph, i)->distance < BB_OUTLIER;
    return BB_OK;
}
