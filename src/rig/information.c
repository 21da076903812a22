#include "rig/information.h"

#include <string.h>

#include "bundle/fine_shape.h"

bb_status bb_new_nodes(bb_arena *arena, size_t members, bb_variable ***nodes) {
    BB_NEW(arena, *nodes, bb_lens_node(members, BB_MOST_CALIBRATIONS));
    return BB_OK;
}

bb_status bb_rig_keep_print(bb_arena *arena, const bb_bundle_print *print, size_t member, bb_variable **nodes,
                            bb_rig *rig) {
    const bb_print_unknowns *own = &print->unknowns;
    bb_surveyed_print kept = {own->board->content, own->board->info.blob_count, {0}};
    nodes[bb_own_node(rig->count, member)] = own->own, nodes[bb_printer_node(rig->count)] = own->printer;
    BB_TRY(bb_shape_of_print(arena, own, &kept.shape));
    return bb_rig_set_print(rig, member, &kept);
}

void bb_rig_keep_lens(bb_bundle_lens *lens, bb_variable **nodes, bb_rig *rig) {
    if (rig->calibrations.count == BB_MOST_CALIBRATIONS)
        return;
    for (size_t k = 0; k < BB_LENS_NODES; k++)
        nodes[bb_lens_node(rig->count, rig->calibrations.count) + k] = &lens->errors[k];
    rig->calibrations.ids[rig->calibrations.count++] = lens->unknowns.camera.identity;
}

static bool is_zero(const double block[36]) {
    for (int i = 0; i < 36; i++)
        if (block[i] != 0)
            return false;
    return true;
}

static void keep_values(bb_variable *const *nodes, bb_rig *rig) {
    const bb_variable *printer = nodes[bb_printer_node(rig->count)];
    for (int k = 0; k < BB_SHAPE_TERMS && printer; k++) {
        rig->printer[k] = printer->value.numbers[k];
        for (size_t m = 0; m < rig->count; m++)
            if (rig->prints[m] && nodes[bb_own_node(rig->count, m)])
                rig->prints[m]->shape.terms[k] = rig->printer[k] + nodes[bb_own_node(rig->count, m)]->value.numbers[k];
    }
    for (size_t k = 0; k < BB_LENS_NODES * rig->calibrations.count; k++)
        memcpy(rig->calibrations.errors[k / BB_LENS_NODES][k % BB_LENS_NODES],
               nodes[bb_lens_node(rig->count, 0) + k]->value.numbers, 6 * sizeof(double));
}

static bb_status eliminate_others(bb_arena *arena, bb_solver *s, bb_variable *const *nodes, bb_rig *rig) {
    const size_t count = bb_lens_node(rig->count, rig->calibrations.count);
    const bb_sparse *m = &s->matrix;
    size_t *node_of, first = 0;
    for (size_t v = 0; v < s->free_count; v++)
        s->free[v]->stage = BB_STAGE_FIRST;
    for (size_t node = 0; node < count; node++)
        if (nodes[node])
            nodes[node]->stage = node < bb_printer_node(rig->count) ? BB_STAGE_SECOND : BB_STAGE_LAST;
    BB_TRY(bb_solver_open(arena, s));
    BB_NEW(arena, node_of, s->free_count);
    for (size_t node = 0; node < count; node++)
        if (nodes[node] && nodes[node]->index != BB_NONE)
            node_of[nodes[node]->index] = node;
    bb_solver_linearise(s);
    while (first < m->count && s->free[m->order[first]]->stage == BB_STAGE_FIRST)
        first++;
    BB_REQUIRE(bb_sparse_eliminate(&s->matrix, first), "the photographs leave the layout undetermined");
    for (size_t p = first; p < m->count; p++)
        for (size_t i = m->starts[p]; i < m->starts[p + 1]; i++)
            if (!is_zero(m->blocks[i]))
                BB_TRY(bb_prior_add(&rig->arena, &rig->information, node_of[m->order[m->rows[i]]], node_of[m->order[p]],
                                    m->blocks[i]));
    return BB_OK;
}

bb_status bb_rig_keep_information(bb_arena *arena, bb_solver *solver, bb_variable *const *nodes, bb_rig *rig) {
    const bb_status status = eliminate_others(arena, solver, nodes, rig);
    bb_solver_close(solver);
    BB_TRY(status);
    keep_values(nodes, rig);
    return rig->information.count ? bb_rig_factor(rig) : BB_OK;
}

/* Each print's own terms are linked to the printer's, so that the inverse has the block between them. */
static bb_status factor_information(bb_arena *arena, const bb_rig *rig, bb_sparse *factor) {
    const size_t nodes = bb_lens_node(rig->count, rig->calibrations.count), printer = bb_printer_node(rig->count);
    const bb_prior *known = &rig->information;
    bb_stage *stages;
    int *sizes;
    bb_link *links;
    size_t count = 0, link_count = known->count;
    BB_NEW(arena, stages, nodes);
    BB_NEW(arena, sizes, nodes);
    BB_NEW(arena, links, known->count + rig->count);
    for (size_t node = 0; node < nodes; node++) {
        if (!bb_rig_has_variable(rig, node))
            continue;
        stages[count] = node < printer ? BB_STAGE_FIRST : BB_STAGE_LAST, sizes[count++] = 6;
        if (node >= rig->count && node < printer && bb_rig_has_variable(rig, printer))
            links[link_count++] = (bb_link){rig->variables[node], rig->variables[printer]};
    }
    for (size_t i = 0; i < known->count; i++)
        links[i] = (bb_link){rig->variables[known->items[i].a], rig->variables[known->items[i].b]};
    BB_TRY(bb_sparse_open(arena, stages, sizes, count, links, link_count, factor));
    for (size_t i = 0; i < known->count; i++)
        bb_sparse_add(factor, links[i].a, links[i].b, known->items[i].values, 6);
    BB_REQUIRE(bb_sparse_eliminate(factor, count), "the information leaves some board's pose undetermined");
    return BB_OK;
}

/* The symmetric part of the inverse's block between two nodes, if both have variables. */
static void add_block(const bb_rig *rig, size_t a, size_t b, double weight, double sum[36]) {
    const bb_sparse *inverse = &rig->inverse;
    for (int k = 0; k < 36 && bb_rig_has_variable(rig, a) && bb_rig_has_variable(rig, b); k++)
        sum[k] += weight / 2 *
                  (bb_sparse_at(inverse, rig->variables[a], k / 6, rig->variables[b], k % 6) +
                   bb_sparse_at(inverse, rig->variables[a], k % 6, rig->variables[b], k / 6));
}

static bb_status set_covariances(bb_rig *rig) {
    const size_t printer = bb_printer_node(rig->count);
    BB_NEW(&rig->arena, rig->covariances, printer + 1);
    BB_TRY(factor_information(&rig->arena, rig, &rig->inverse));
    BB_TRY(bb_sparse_invert(&rig->inverse));
    for (size_t node = 0; node <= printer; node++)
        add_block(rig, node, node, 1, rig->covariances[node]);
    for (size_t m = 0; m < rig->count; m++) {
        const size_t own = bb_own_node(rig->count, m);
        if (!rig->prints[m])
            continue;
        for (int k = 0; k < 36; k++)
            rig->prints[m]->shape.covariance[k] = rig->covariances[own][k] + rig->covariances[printer][k];
        add_block(rig, own, printer, 2, rig->prints[m]->shape.covariance);
    }
    return BB_OK;
}

bb_status bb_rig_factor(bb_rig *rig) {
    const size_t nodes = bb_lens_node(rig->count, rig->calibrations.count);
    BB_NEW(&rig->arena, rig->variables, nodes);
    for (size_t i = 0; i < rig->information.count; i++)
        rig->variables[rig->information.items[i].a] = rig->variables[rig->information.items[i].b] = 1;
    for (size_t node = 0, count = 0; node < nodes; node++)
        rig->variables[node] = rig->variables[node] || node > bb_printer_node(rig->count) ? count++ : BB_NONE;
    BB_TRY(factor_information(&rig->arena, rig, &rig->factor));
    return set_covariances(rig);
}

/* Boards that were photographed together have their block in the inverse, which saves a solution of the whole rig. */
bb_status bb_rig_joint_covariance(const bb_rig *rig, const size_t *variables, size_t count, double *covariance) {
    for (size_t i = 0; i < count * count; i++)
        if (!bb_sparse_has(&rig->inverse, variables[i / count], variables[i % count]))
            return bb_sparse_covariance(&rig->factor, variables, count, covariance);
    for (size_t i = 0, n = 6 * count; i < n * n; i++) {
        const size_t row = BB_MAX(i / n, i % n), column = BB_MIN(i / n, i % n);
        covariance[i] =
            bb_sparse_at(&rig->inverse, variables[row / 6], (int)(row % 6), variables[column / 6], (int)(column % 6));
    }
    return BB_OK;
}
