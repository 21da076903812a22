/* One fit of a survey's every board, print and photograph, and of the calibrations' errors. */
#include <stdlib.h>

#include "bundle/assumptions.h"
#include "bundle/normal_points.h"
#include "rig/branches.h"
#include "rig/survey.h"

static const double MEDIAN_DISTANCE = 5.35; /* of chi-square with six degrees of freedom */
/* A prior on a view's own pose, where its centres say little: a share of its distance, and radians. */
static const double LOOSE_SHIFT = 0.02, LOOSE_TURN = 2 * BB_DEGREE;

static bool is_viewed(const bb_survey *s, const bb_edge *edge) {
    return s->bundle.view_count && s->views[edge - s->edges];
}

/* A photograph of one board says nothing of the layout, though its centres tell of that print. */
bool bb_survey_is_free(const bb_survey *s, size_t node) {
    const bb_survey_node *own = &s->of[node];
    if (s->known && node < s->known->count)
        return s->known->variables ? bb_rig_has_variable(s->known, node) : bb_rig_has_tolerance(s->known);
    if (!s->nodes[node].is_pose || !own->is_placed)
        return own->is_placed;
    return node != s->origin &&
           own->edge_count > (node >= s->first_frame && own->edge_count && !is_viewed(s, own->edges[0]));
}

/* All but the bundle's own variables and views. */
static bb_status gather(bb_arena *arena, bb_survey *s, bb_solver *g) {
    *g = (bb_solver){.nodes = s->nodes};
    for (size_t n = 0; n < s->node_count; n++) {
        if (!bb_survey_is_free(s, n))
            continue;
        BB_TRY(bb_solver_free_variable(arena, g, &s->nodes[n]));
        for (size_t i = 0; n >= s->first_frame && i < s->of[n].edge_count; i++)
            if (!is_viewed(s, s->of[n].edges[i]))
                BB_TRY(bb_solver_add(arena, g, &s->of[n].edges[i]->residual));
    }
    for (size_t i = 0; s->known && i < s->known->information.count; i++) {
        const bb_information *block = &s->known->information.items[i];
        BB_TRY(bb_prior_add(arena, &g->prior, bb_survey_node_of_known(s, block->a),
                            bb_survey_node_of_known(s, block->b), block->values));
    }
    return BB_OK;
}

static int by_distance(const void *a, const void *b) {
    return BB_COMPARE((*(bb_edge *const *)a)->distance, (*(bb_edge *const *)b)->distance);
}

/* The fit has absorbed some of each edge's error, which its spare equations allow for. */
static double noise_of(bb_solver *g) {
    size_t poses = 0;
    for (size_t v = 0; v < g->free_count; v++)
        poses += g->free[v]->is_pose;
    if (g->count < poses + 4)
        return 1;
    qsort(g->residuals, g->count, sizeof(bb_residual *), by_distance);
    const double spare = 1 - (double)poses / (double)g->count;
    return fmax(bb_edge_of(g, g->count / 2)->distance / (MEDIAN_DISTANCE * spare), 1);
}

/* It leaves the solver open. */
static bb_status start_graph(bb_arena *arena, bb_survey *s, bb_solver *g) {
    s->bundle.view_count = 0;
    bb_survey_set_noise(s, 1);
    BB_TRY(bb_survey_place(s));
    BB_TRY(gather(arena, s, g));
    BB_TRY(bb_solver_open(arena, g));
    bb_solve_graph(g);
    return BB_OK;
}

bb_status bb_survey_graph_cost(bb_arena *arena, bb_survey *s, double *cost) {
    bb_solver g;
    BB_TRY(start_graph(arena, s, &g));
    bb_solver_close(&g);
    *cost = g.cost;
    return BB_OK;
}

static bb_status fit_graph(bb_arena *arena, bb_survey *s, bool *converged) {
    bb_solver g;
    BB_TRY(start_graph(arena, s, &g));
    bb_survey_set_noise(s, noise_of(&g));
    *converged = bb_solve_graph(&g);
    bb_solver_close(&g);
    return BB_OK;
}

/* The pose that was seen knew nothing of the print or the lens, so an edge takes its error from its view. */
bb_status bb_survey_fit(bb_arena *arena, bb_survey *s, bool fit_lens, atomic_int *rounds) {
    bb_bundle *b = &s->bundle;
    bool converged;
    BB_TRY(fit_graph(arena, s, &converged));
    BB_TRY(bb_survey_prints(arena, fit_lens, s));
    BB_REQUIRE(converged || b->view_count,
               "the photographs do not agree on one layout: did boards move, or are there copies of some?");
    BB_REQUIRE(b->view_count || !fit_lens, "no board is seen closely enough to fit the lens to it");
    BB_TRY(gather(arena, s, &b->others));
    for (bb_distance *d = s->distances; d != s->distances + s->distance_count; d++)
        if (s->of[d->residual.ends[0] - s->nodes].is_placed && s->of[d->residual.ends[1] - s->nodes].is_placed)
            BB_TRY(bb_solver_add(arena, &b->others, &d->residual));
    b->rounds = rounds;
    if (b->print_count || s->distance_count)
        BB_TRY(bb_bundle_adjust(b));
    for (bb_edge *edge = s->edges; edge != s->edges + s->edge_count; edge++)
        if (is_viewed(s, edge))
            bb_view_pose_error(s->views[edge - s->edges], LOOSE_SHIFT * bb_norm(edge->seen->estimate->pose.t),
                               LOOSE_TURN, edge->error);
    return BB_OK;
}
