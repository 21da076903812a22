/* From a survey's sightings to the bundle of their centres. */
#include <string.h>

#include "bundle/assumptions.h"
#include "bundle/fine_shape.h"
#include "rig/survey.h"

/* A board with fewer centres is so small that its pose, which is fitted to all its pixels, says more. Alone in a
 * photograph, a board needs some more. */
enum { LEAST_CENTRES = 8, LEAST_LONE_CENTRES = 12, MOST_LENSES = 32 };

/* Only what an earlier survey has not given a prior gets its tolerance. */
static void use_terms(bb_survey *s, size_t node, size_t known_node, double tolerance) {
    s->of[node].is_placed = true;
    if (!s->known || !bb_rig_has_variable(s->known, known_node))
        bb_set_print_prior(tolerance, node == bb_printer_node(s->boards.count), &s->nodes[node]);
}

static bb_status add_print(bb_survey *s, size_t board, const bb_measurement *first) {
    const size_t own = bb_own_node(s->boards.count, board), printer = bb_printer_node(s->boards.count);
    const size_t members = s->known ? s->known->count : 0,
                 known_own = board < members ? bb_own_node(members, board) : BB_NONE;
    const bb_shape *shape = s->known ? bb_rig_shape(s->known, board, first->board) : NULL;
    bb_bundle_print *print = s->of[board].print =
        bb_bundle_add_print(&s->bundle, first, &s->nodes[board], &s->nodes[printer], &s->nodes[own]);
    use_terms(s, own, known_own, print->tolerance);
    use_terms(s, printer, bb_printer_node(members), print->tolerance);
    print->is_known = s->known && bb_rig_has_variable(s->known, known_own);
    return shape ? bb_adopt_shape(s->bundle.arena, shape, print) : BB_OK;
}

/* NULL if there are too many. */
static bb_bundle_lens *lens_of(bb_survey *s, const bb_edge *edge, bool fit_lens) {
    bb_bundle *b = &s->bundle;
    const bb_camera *camera = edge->seen->measurement->camera;
    for (size_t i = 0; i < b->lens_count; i++)
        if (bb_is_same_lens(&b->lenses[i].given, camera))
            return &b->lenses[i];
    const size_t calibration = bb_calibration_of(&s->calibrations, edge->seen);
    bb_variable *errors = calibration == BB_NONE ? NULL : &s->nodes[bb_lens_node(s->boards.count, calibration)];
    return b->lens_count < MOST_LENSES ? bb_bundle_add_lens(b, camera, errors, fit_lens, 0) : NULL;
}

static bb_status add_sighting(bb_survey *s, bb_edge *edge, bool fit_lens) {
    const bb_measurement *measurement = edge->seen->measurement;
    const bool is_alone = s->of[edge->frame].edge_count == 1;
    bb_variable *frame = &s->nodes[edge->frame], *mount = NULL;
    if (!measurement || !measurement->camera || !s->of[edge->board].is_placed)
        return BB_OK;
    if (!s->of[edge->board].print)
        BB_TRY(add_print(s, edge->board, measurement));
    bb_bundle_print *print = s->of[edge->board].print;
    if (print->unknowns.board->content != measurement->board->content)
        return BB_OK;
    const bool has_enough =
        is_alone ? measurement->count >= LEAST_LONE_CENTRES && !edge->is_open : measurement->count >= LEAST_CENTRES;
    bb_bundle_lens *lens = has_enough ? lens_of(s, edge, fit_lens) : NULL;
    if (!lens) {
        bb_edge_share_print(edge, print->unknowns.printer, print->unknowns.own);
        return BB_OK;
    }
    if (is_alone)
        frame->value.pose = bb_edge_implies(edge, false, frame);
    if (edge->seen->camera) {
        BB_NEW(s->bundle.arena, mount, 1);
        *mount = bb_pose_variable(*edge->seen->camera, BB_STAGE_LAST);
    }
    bb_edge_measure(edge);
    bb_bundle_view *view = s->views[edge - s->edges] = &s->bundle.views[s->bundle.view_count];
    BB_TRY(bb_bundle_add_view(&s->bundle, lens, mount, frame, print, measurement, &edge->turned));
    view->centres.residual.share = edge->residual.share;
    return BB_OK;
}

bb_status bb_survey_prints(bb_arena *arena, bool fit_lens, bb_survey *s) {
    size_t measured = 0;
    for (size_t i = 0; i < s->edge_count; i++)
        s->views[i] = NULL, measured += s->edges[i].seen->measurement != NULL;
    for (size_t board = 0; board < s->boards.count; board++)
        s->of[board].print = NULL;
    BB_TRY(bb_bundle_open(arena, BB_MIN(measured, (size_t)MOST_LENSES), s->boards.count, measured, &s->bundle));
    s->bundle.has_scale = s->distance_count > 0 || s->centre_count + (s->known ? s->known->count : 0) > 1;
    for (const bb_survey_node *frame = s->of + s->first_frame; frame != s->of + s->node_count; frame++)
        for (size_t i = 0; i < frame->edge_count && frame->is_placed; i++)
            BB_TRY(add_sighting(s, frame->edges[i], fit_lens));
    return BB_OK;
}
