/* A rig's pose from the sightings of one moment. It is a pose graph with one frame, in which the boards that were seen
 * and the calibrations are free too, within what is known of them. */
#include <string.h>

#include "rig/branches.h"
#include "rig/rig.h"

/* No layout is exact: paper stretches and bows, and that is the same in every photograph. In mm and radians. */
static const double LEAST_TOLERANCE[2] = {0.02, 0.02 * BB_DEGREE};

typedef struct {
    const bb_rig *rig;
    bb_solver graph;
    size_t *sources; /* each node's among the rig's, or BB_NONE */
    bb_calibrations calibrations;
} locating;

static size_t add_node(locating *l, size_t source, bb_variable node) {
    l->sources[l->graph.free_count] = source;
    l->graph.nodes[l->graph.free_count] = node;
    l->graph.free[l->graph.free_count] = &l->graph.nodes[l->graph.free_count];
    return l->graph.free_count++;
}

static size_t node_of(const locating *l, size_t source) {
    size_t node = 1;
    while (node < l->graph.free_count && l->sources[node] != source)
        node++;
    return node;
}

static size_t lens_of(locating *l, const bb_rig_sighting *sighting) {
    const size_t calibration = bb_calibration_of(&l->calibrations, sighting);
    if (calibration == BB_NONE)
        return BB_NONE;
    const size_t source = l->rig->count + BB_LENS_NODES * calibration, node = node_of(l, source);
    for (size_t k = 0; k < BB_LENS_NODES && node + k == l->graph.free_count; k++)
        add_node(l, source + k, bb_numbers_node(l->calibrations.errors[calibration][k], BB_STAGE_LAST));
    return node;
}

static bb_status add_edges(bb_arena *arena, locating *l, const bb_rig_sighting *sightings, size_t count) {
    bb_solver *g = &l->graph;
    const size_t most = 1 + count + (size_t)BB_LENS_NODES * BB_MOST_CALIBRATIONS;
    bb_edge *edges;
    BB_NEW(arena, g->nodes, most);
    BB_NEW(arena, l->sources, most);
    BB_NEW(arena, g->free, most);
    BB_NEW(arena, edges, count);
    add_node(l, BB_NONE, bb_pose_variable(BB_IDENTITY_POSE, BB_STAGE_LAST));
    for (size_t i = 0; i < count; i++) {
        const size_t member = bb_names_find(&l->rig->names, sightings[i].board);
        if (member == l->rig->count)
            continue;
        const size_t lens = lens_of(l, &sightings[i]);
        BB_TRY(bb_edge_open(&sightings[i], i, &edges[i]));
        if (lens != BB_NONE)
            bb_edge_share_lens(&edges[i], &g->nodes[lens]);
        bb_edge_attach(&edges[i], g->nodes, 0, node_of(l, member));
        if (edges[i].board == g->free_count)
            add_node(l, member, bb_pose_variable(l->rig->members[member].pose, BB_STAGE_FIRST));
        BB_TRY(bb_solver_add(arena, g, &edges[i].residual));
    }
    return BB_OK;
}

static size_t variable_of(const locating *l, size_t node) {
    const bb_rig *rig = l->rig;
    const bool is_known = rig->variables && l->sources[node] < rig->count + BB_LENS_NODES * rig->calibrations.count;
    return is_known ? rig->variables[l->sources[node]] : BB_NONE;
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
        if ((variables[count] = variable_of(l, node)) != BB_NONE)
            tied[count++] = node;
        else if (g->nodes[node].is_pose)
            bb_set_pose_deviations(&g->nodes[node], tolerance[0], tolerance[1]);
        else
            bb_set_pose_deviations(&g->nodes[node], 1, 1);
    }
    const size_t n = 6 * count;
    double *covariance, *information, block[36];
    BB_NEW(arena, covariance, n * n);
    BB_NEW(arena, information, n * n);
    BB_TRY(bb_sparse_covariance(&l->rig->factor, variables, count, covariance));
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

static bb_status locate(bb_arena *arena, const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                        bb_pose_estimate *estimate, int *used) {
    locating l = {.rig = rig, .calibrations = rig->calibrations};
    bb_pose_estimate fitted;
    bool found;
    for (size_t i = 0; i < count; i++)
        used[i] = 0;
    BB_TRY(add_edges(arena, &l, sightings, count));
    BB_TRY(add_prior(arena, &l));
    BB_TRY(bb_solver_open(arena, &l.graph));
    BB_TRY(bb_settle_pose(&l.graph, &fitted, &found));
    for (size_t e = 0; e < l.graph.count && found; e++)
        if (bb_edge_of(&l.graph, e)->distance < BB_OUTLIER)
            used[bb_edge_of(&l.graph, e)->seen - sightings] = 1, *estimate = fitted;
    return BB_OK;
}

bb_status bb_rig_locate_with(const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                             bb_pose_estimate *estimate, int *used) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(estimate);
    BB_REQUIRE(used || count == 0, "used is NULL");
    BB_TRY(bb_check_sightings(sightings, count));
    bb_arena arena = {0};
    const bb_status status = locate(&arena, rig, sightings, count, estimate, used);
    bb_arena_free(&arena);
    return status;
}

bb_status bb_rig_locate(const bb_rig *rig, const bb_sighting *sightings, size_t count, bb_pose_estimate *estimate,
                        int *used) {
    bb_arena arena = {0};
    bb_rig_sighting *widened;
    bb_status status = bb_widen_sightings(&arena, sightings, count, &widened);
    status = status == BB_OK ? bb_rig_locate_with(rig, widened, count, estimate, used) : status;
    bb_arena_free(&arena);
    return status;
}
