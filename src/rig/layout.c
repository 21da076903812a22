/* A rig's layout from photographs: one fit of every board, every photograph and the calibrations' errors. */
#include <stdlib.h>
#include <string.h>

#include "rig/branches.h"
#include "rig/survey.h"

static const double MEDIAN_DISTANCE = 5.35; /* of chi-square with six degrees of freedom */
static const double LEAST_DEVIATION = 1e-6; /* of a tolerance, one of whose halves is 0 */

/* A known rig's node, among the survey's. */
static size_t from_known(const bb_survey *s, size_t node) {
    return node < s->known->count ? node : node - s->known->count + s->boards.count;
}

static bool is_free(const bb_survey *s, size_t node) {
    if (s->known && node < s->known->count)
        return s->known->variables ? s->known->variables[node] != BB_NONE : bb_rig_has_tolerance(s->known);
    return !s->nodes[node].is_pose ||
           (s->of[node].is_placed && node != s->origin && s->of[node].edge_count > (node >= s->first_frame));
}

static bb_status add_priors(bb_arena *arena, const bb_survey *s, bb_prior *prior) {
    const bb_rig *known = s->known;
    for (size_t i = 0; known && i < known->information.count; i++) {
        const bb_information *block = &known->information.items[i];
        BB_TRY(bb_prior_add(arena, prior, from_known(s, block->a), from_known(s, block->b), block->values));
    }
    for (size_t b = 0; known && !known->variables && bb_rig_has_tolerance(known) && b < known->count; b++)
        bb_set_pose_deviations(&s->nodes[b], known->tolerance[0] + LEAST_DEVIATION,
                               known->tolerance[1] + LEAST_DEVIATION);
    return BB_OK;
}

/* A photograph of one board says nothing of the layout, and stays out. A board that is left out of the rig is
 * eliminated with the photographs. */
static bb_status open_graph(bb_arena *arena, bb_survey *s, bb_solver *g) {
    *g = (bb_solver){.nodes = s->nodes};
    for (size_t n = 0; n < s->node_count; n++) {
        if (!is_free(s, n))
            continue;
        BB_TRY(bb_solver_free_variable(arena, g, &s->nodes[n]));
        s->nodes[n].stage = s->of[n].is_left_out ? BB_STAGE_FIRST : s->nodes[n].stage;
        for (size_t i = 0; n >= s->first_frame && i < s->of[n].edge_count; i++)
            BB_TRY(bb_solver_add(arena, g, &s->of[n].edges[i]->residual));
    }
    BB_TRY(add_priors(arena, s, &g->prior));
    return bb_solver_open(arena, g);
}

static int by_distance(const void *a, const void *b) {
    return BB_COMPARE((*(bb_edge *const *)a)->distance, (*(bb_edge *const *)b)->distance);
}

/* The fit has absorbed some of each edge's error, which its spare equations allow for. */
static double noise_of(bb_solver *g) {
    if (g->count < g->free_count + 4)
        return 1;
    qsort(g->residuals, g->count, sizeof(bb_residual *), by_distance);
    const double spare = 1 - (double)g->free_count / (double)g->count;
    return fmax(bb_edge_of(g, g->count / 2)->distance / (MEDIAN_DISTANCE * spare), 1);
}

static bb_status fit_in(bb_arena *arena, bb_survey *s) {
    bb_solver g;
    bb_survey_set_noise(s, 1);
    BB_TRY(bb_survey_place(s));
    BB_TRY(open_graph(arena, s, &g));
    bb_solve_graph(&g);
    bb_survey_set_noise(s, noise_of(&g));
    const bool converged = bb_solve_graph(&g);
    bb_solver_close(&g);
    BB_REQUIRE(converged, "the photographs do not agree on one layout: did boards move, or are there copies of some?");
    return BB_OK;
}

static bb_status fit(bb_survey *s) {
    bb_arena arena = {0};
    const bb_status status = fit_in(&arena, s);
    bb_arena_free(&arena);
    return status;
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

static bool is_zero(const double block[36]) {
    for (int i = 0; i < 36; i++)
        if (block[i] != 0)
            return false;
    return true;
}

/* What remains of the fit's information once the photographs are eliminated. `kept` has each node's index in the rig.
 */
static bb_status keep_information(bb_survey *s, const size_t *kept, bb_rig *rig) {
    bb_solver g;
    size_t first = 0;
    BB_TRY(open_graph(s->arena, s, &g));
    bb_solver_linearise(&g);
    const bb_sparse *m = &g.matrix;
    while (first < m->count && g.free[m->order[first]]->stage == BB_STAGE_FIRST)
        first++;
    BB_REQUIRE(bb_sparse_eliminate(&g.matrix, first), "the photographs leave the layout undetermined");
    for (size_t p = first; p < m->count; p++)
        for (size_t i = m->starts[p]; i < m->starts[p + 1]; i++)
            if (!is_zero(m->blocks[i]))
                BB_TRY(bb_prior_add(&rig->arena, &rig->information, kept[g.free[m->order[m->rows[i]]] - s->nodes],
                                    kept[g.free[m->order[p]] - s->nodes], m->blocks[i]));
    rig->calibrations = s->calibrations;
    for (size_t k = 0; k < s->first_frame - s->boards.count; k++)
        memcpy(rig->calibrations.errors[k / BB_LENS_NODES][k % BB_LENS_NODES],
               s->nodes[s->boards.count + k].value.numbers, 6 * sizeof(double));
    return rig->information.count ? bb_rig_factor(rig) : BB_OK;
}

static bb_status make_rig(bb_survey *s, bb_rig **made) {
    bb_rig_member *members;
    size_t *kept, count = 0;
    BB_NEW(s->arena, members, s->boards.count);
    BB_NEW(s->arena, kept, s->first_frame);
    for (size_t b = 0; b < s->boards.count; b++) {
        members[kept[b] = count] = (bb_rig_member){s->boards.items[b], s->nodes[b].value.pose};
        if (s->known && b < s->known->count && !is_free(s, b))
            members[count].pose = s->known->members[b].pose;
        count += !s->of[b].is_left_out;
    }
    for (size_t n = s->boards.count; n < s->first_frame; n++)
        kept[n] = count + n - s->boards.count;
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
    return keep_information(s, kept, rig);
}

static bb_status estimate_layout(bb_arena *arena, const bb_rig_sighting *sightings, size_t count,
                                 const bb_layout_options *options, bb_rig **rig) {
    bb_survey s;
    BB_REQUIRE(count > 0, "sightings is empty: no board was seen");
    BB_TRY(bb_check_sightings(sightings, count));
    BB_TRY(bb_survey_open(arena, sightings, count, options, &s));
    for (bool again = true; again;) {
        BB_TRY(fit(&s));
        BB_TRY(bb_leave_out_moving(&s, &again));
    }
    BB_TRY(leave_out_doubtful(&s));
    return make_rig(&s, rig);
}

static bb_status hand_out(bb_arena *arena, bb_status status, bb_rig **rig) {
    bb_arena_free(arena);
    if (status != BB_OK) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status;
}

bb_status bb_rig_estimate_with(const bb_rig_sighting *sightings, size_t count, const bb_layout_options *options,
                               bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    bb_arena arena = {0};
    return hand_out(&arena, estimate_layout(&arena, sightings, count, options ? options : &(bb_layout_options){0}, rig),
                    rig);
}

/* This call's programs know nothing of boards that are left out, so those that a photograph could add are errors. */
static bb_status check_whole(const bb_rig *rig) {
    for (const bb_left_out *why = rig->left_out; why != rig->left_out + rig->left_out_count; why++) {
        BB_REQUIRE(why->reason != BB_LEFT_OUT_UNLINKED,
                   "no chain of photographs links \"%s\" to \"%s\": take one that shows both", why->board, why->other);
        BB_REQUIRE(why->reason != BB_LEFT_OUT_AMBIGUOUS,
                   "every view of \"%s\" leaves its mirror pose open: add a closer or more oblique one", why->board);
    }
    return BB_OK;
}

bb_status bb_rig_estimate(const bb_sighting *sightings, size_t count, const char *origin, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    bb_arena arena = {0};
    bb_rig_sighting *widened;
    bb_status status = bb_widen_sightings(&arena, sightings, count, &widened);
    status =
        status == BB_OK ? estimate_layout(&arena, widened, count, &(bb_layout_options){.origin = origin}, rig) : status;
    return hand_out(&arena, status == BB_OK ? check_whole(*rig) : status, rig);
}
