/* A rig's layout from photographs: one fit of every board, print and photograph, and of the calibrations' errors. */
#include <stdlib.h>
#include <string.h>

#include "bundle/assumptions.h"
#include "bundle/lenses.h"
#include "bundle/normal_points.h"
#include "rig/branches.h"
#include "rig/information.h"
#include "rig/survey.h"

static const double MEDIAN_DISTANCE = 5.35; /* of chi-square with six degrees of freedom */
/* A prior on a view's own pose, where its centres say little: a share of its distance, and radians. */
static const double LOOSE_SHIFT = 0.02, LOOSE_TURN = 2 * BB_DEGREE;

static bool is_viewed(const bb_survey *s, const bb_edge *edge) {
    return s->bundle.view_count && s->views[edge - s->edges];
}

/* A photograph of one board says nothing of the layout, though its centres tell of that print. */
static bool is_free(const bb_survey *s, size_t node) {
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
        if (!is_free(s, n))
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

static bb_status fit_graph(bb_arena *arena, bb_survey *s, bool *converged) {
    bb_solver g;
    s->bundle.view_count = 0;
    bb_survey_set_noise(s, 1);
    BB_TRY(bb_survey_place(s));
    BB_TRY(gather(arena, s, &g));
    BB_TRY(bb_solver_open(arena, &g));
    bb_solve_graph(&g);
    bb_survey_set_noise(s, noise_of(&g));
    *converged = bb_solve_graph(&g);
    bb_solver_close(&g);
    return BB_OK;
}

/* It leaves each edge's error as its view has it, since the pose that was seen knew nothing of the print or the lens.
 */
static bb_status fit(bb_arena *arena, bb_survey *s, bool fit_lens, atomic_int *rounds) {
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

static bb_status leave_out_doubtful(bb_survey *s) {
    const size_t first = s->known ? s->known->count : 0;
    for (size_t n = s->first_frame; n < s->node_count; n++)
        s->of[n].is_placed &= s->of[n].edge_count > 1;
    for (size_t b = first; b < s->boards.count; b++) {
        bb_survey_node *own = &s->of[b];
        bb_pose_estimate estimate = {0};
        bool is_clear = false, found = false;
        for (size_t i = 0; i < own->edge_count; i++)
            is_clear |= !own->edges[i]->is_open && s->of[own->edges[i]->frame].is_placed;
        if (own->is_placed && !is_clear)
            BB_TRY(bb_survey_settle(s, b, &estimate, &found));
        for (size_t i = 0; i < own->edge_count; i++)
            bb_edge_measure(own->edges[i]);
        if (own->is_left_out || (own->is_placed && !(found && estimate.ambiguous)))
            continue;
        BB_REQUIRE(b != s->origin, "every view of \"%s\" leaves its mirror pose open: add a closer or more oblique one",
                   s->boards.items[b]);
        own->is_left_out = true;
        own->why = (bb_left_out){s->boards.items[b], own->is_placed ? BB_LEFT_OUT_AMBIGUOUS : BB_LEFT_OUT_UNLINKED,
                                 s->boards.items[s->known ? 0 : s->origin], 0};
    }
    return BB_OK;
}

/* `kept` has each board's index in the rig. The information takes the fine shapes as they are, as detection will. */
static bb_status keep_information(bb_survey *s, const size_t *kept, bb_layout_report *report, bb_rig *rig) {
    bb_variable **nodes;
    bb_solver solver;
    BB_TRY(bb_new_nodes(s->arena, rig->count, &nodes));
    for (size_t b = 0; b < s->boards.count; b++) {
        if (s->of[b].is_left_out)
            continue;
        nodes[kept[b]] = &s->nodes[b];
        nodes[bb_own_node(rig->count, kept[b])] = &s->nodes[bb_own_node(s->boards.count, b)];
        if (s->of[b].print)
            BB_TRY(bb_rig_keep_print(s->arena, s->of[b].print, kept[b], nodes, rig));
        else if (s->known && b < s->known->count && s->known->prints[b])
            BB_TRY(bb_rig_set_print(rig, kept[b], s->known->prints[b]));
    }
    rig->calibrations = s->calibrations;
    for (size_t k = 0; k <= BB_LENS_NODES * s->calibrations.count; k++)
        nodes[bb_printer_node(rig->count) + k] = &s->nodes[bb_printer_node(s->boards.count) + k];
    for (size_t i = s->bundle.lens_count; i-- > 0;) {
        bb_bundle_lens *lens = &s->bundle.lenses[i];
        if ((report->has_lens = lens->standing != BB_LENS_TRUSTED)) {
            BB_TRY(bb_conclude_lens(lens, &report->lens));
            bb_rig_keep_lens(lens, nodes, rig);
        }
    }
    BB_TRY(bb_bundle_solver(s->arena, &s->bundle, false, &solver));
    return bb_rig_keep_information(s->arena, &solver, nodes, rig);
}

static bb_status make_rig(bb_survey *s, bb_layout_report *report, bb_rig **made) {
    bb_rig_member *members;
    size_t *kept, count = 0;
    BB_NEW(s->arena, members, s->boards.count);
    BB_NEW(s->arena, kept, s->boards.count);
    for (size_t b = 0; b < s->boards.count; b++) {
        members[kept[b] = count] = (bb_rig_member){s->boards.items[b], s->nodes[b].value.pose};
        if (s->known && b < s->known->count && !is_free(s, b))
            members[count].pose = s->known->members[b].pose;
        count += !s->of[b].is_left_out;
    }
    BB_REQUIRE(count > 0, "the boards all move against each other, or the calibration is wrong");
    BB_TRY(bb_rig_create(members, count, made));
    bb_rig *rig = *made;
    BB_NEW(&rig->arena, rig->left_out, s->boards.count - count);
    for (size_t b = 0; b < s->boards.count; b++) {
        if (!s->of[b].is_left_out)
            continue;
        bb_left_out *why = &rig->left_out[rig->left_out_count++];
        *why = s->of[b].why;
        why->board = bb_arena_copy_text(&rig->arena, why->board),
        why->other = bb_arena_copy_text(&rig->arena, why->other);
        if (!why->board || !why->other)
            return BB_OUT_OF_MEMORY();
    }
    return keep_information(s, kept, report, rig);
}

static bb_status estimate(bb_arena *fitted, bb_survey *s, bool fit_lens, bb_layout_report *report, bb_rig **rig) {
    for (bool again = true; again;) {
        bb_arena_free(fitted);
        BB_TRY(fit(fitted, s, fit_lens, &report->rounds));
        BB_TRY(bb_leave_out_moving(s, &again));
    }
    BB_TRY(leave_out_doubtful(s));
    bb_write_warnings(s, report);
    return make_rig(s, report, rig);
}

bb_status bb_estimate_layout(bb_arena *arena, const bb_layout_request *request, bb_layout_report *report,
                             bb_rig **rig) {
    bb_survey s;
    bb_arena fitted = {0};
    BB_REQUIRE(request->count > 0, "sightings is empty: no board was seen");
    BB_TRY(bb_check_sightings(request->sightings, request->count));
    BB_TRY(bb_survey_open(arena, request, &s));
    const bb_status status = estimate(&fitted, &s, request->options.fit_lens != 0, report, rig);
    bb_arena_free(&fitted);
    return status;
}
