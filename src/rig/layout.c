/* A rig's layout from photographs: the search for mistakes, the fit, and the rig that is made of it. */
#include "base/groups.h"
#include "bundle/lenses.h"
#include "rig/information.h"
#include "rig/survey.h"

static bb_status leave_out_doubtful(bb_survey *s) {
    const size_t first = s->known ? s->known->count : 0;
    size_t given = 0;
    while (!s->of[given].is_given)
        given++;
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
                                 s->boards.items[given], 0};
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
        members[kept[b] = count] = (bb_rig_member){s->boards.items[b], bb_compose(&s->local, &s->nodes[b].value.pose)};
        if (s->known && b < s->known->count && !bb_survey_is_free(s, b))
            members[count].pose = s->known->members[b].pose;
        count += !s->of[b].is_left_out;
    }
    BB_REQUIRE(count > 0, "the boards all move against each other, or the calibration is wrong");
    BB_TRY(bb_rig_create(members, count, made));
    bb_rig *rig = *made;
    BB_NEW(&rig->arena, rig->left_out, s->boards.count - count);
    for (size_t b = 0; b < s->boards.count; b++) {
        if (!s->of[b].is_left_out || s->of[b].is_hidden)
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

/* It makes no rig if the request has changed, and must be fitted again. */
static bb_status try_request(bb_arena *arena, bb_arena *fitted, const bb_layout_request *request,
                             bb_layout_report *report, bb_rig **rig) {
    bb_survey s;
    bool again = true;
    BB_TRY(bb_survey_open(arena, request, &s));
    while (again) {
        bb_arena_free(fitted);
        BB_TRY(bb_survey_fit(fitted, &s, request->options.fit_lens != 0, &report->rounds));
        bb_leave_out_copies(&s, report); /* first, since a copy that is seen alone also seems to have moved */
        BB_TRY(bb_leave_out_moving(fitted, &s, &again));
    }
    bb_leave_out_doubles(&s, request->places, report, &again);
    if (again)
        return BB_OK;
    BB_TRY(leave_out_doubtful(&s));
    bb_write_warnings(&s, report);
    return make_rig(&s, report, rig);
}

static bb_status estimate(const bb_layout_request *request, bb_layout_report *report, bb_rig **rig) {
    bb_status status = BB_OK;
    while (status == BB_OK && !*rig) {
        bb_arena arena = {0}, fitted = {0};
        status = try_request(&arena, &fitted, request, report, rig);
        bb_arena_free(&fitted);
        bb_arena_free(&arena);
    }
    return status;
}

static bb_layout_request pictures_alone(const bb_layout_request *request, const char *origin) {
    return (bb_layout_request){request->sightings, request->count,
                               .options = {origin, .fit_lens = request->options.fit_lens}, .places = request->places,
                               .place_count = request->place_count};
}

/* A wrong anchor bends a fit that holds it, and the blame falls anywhere. So they are compared with a fit without them.
 */
static bb_status review_group(bb_arena *arena, const char *origin, bool has_anchors, bb_layout_request *request,
                              bb_layout_report *report) {
    bb_layout_request alone = pictures_alone(request, origin);
    bb_rig *pictured = NULL;
    BB_TRY(bb_find_doubles(&alone));
    request->place_count = alone.place_count;
    if (!has_anchors)
        return BB_OK;
    bb_status status = estimate(&alone, &(bb_layout_report){0}, &pictured);
    if (status == BB_OK)
        status = bb_judge_anchors(arena, pictured, request, report);
    bb_rig_free(pictured);
    return status == BB_ERROR_ARGUMENT && request->options.known ? BB_OK : status; /* which may hold it together */
}

/* Each group of linked boards that will be in the rig, from its most seen board. */
static bb_status review(bb_arena *arena, bb_layout_request *request, bb_layout_report *report) {
    const bb_rig *known = request->options.known;
    const size_t members = known ? known->count : 0, anchors = members + request->centre_count;
    const bb_layout_request alone = pictures_alone(request, anchors ? NULL : request->options.origin);
    bb_survey s;
    size_t *parents;
    struct {
        size_t anchors, boards, best;
    } * groups;
    BB_TRY(bb_survey_open(arena, &alone, &s));
    BB_TRY(bb_survey_groups(&s, &parents));
    BB_NEW(arena, groups, s.boards.count);
    for (size_t i = 0; i < anchors; i++) {
        const size_t b =
            bb_names_find(&s.boards, i < members ? known->members[i].board : request->centres[i - members].board);
        if (b < s.boards.count)
            groups[bb_group_of(parents, b)].anchors++;
    }
    for (size_t b = 0; b < s.boards.count; b++) {
        const size_t g = bb_group_of(parents, b);
        if (groups[g].boards++ == 0 || s.of[b].edge_count > s.of[groups[g].best].edge_count)
            groups[g].best = b;
    }
    for (size_t g = 0; g < s.boards.count; g++)
        if (groups[g].boards > 1 && (anchors ? groups[g].anchors > 0 : g == bb_group_of(parents, s.origin)))
            BB_TRY(review_group(arena, s.boards.items[groups[g].best], groups[g].anchors > 1, request, report));
    return BB_OK;
}

bb_status bb_estimate_layout(bb_arena *arena, const bb_layout_request *given, bb_layout_report *report, bb_rig **rig) {
    bb_layout_request request = *given;
    bb_arena reviewed = {0};
    BB_REQUIRE(request.count > 0, "sightings is empty: no board was seen");
    BB_TRY(bb_check_sightings(request.sightings, request.count));
    BB_NEW(arena, request.places, request.count);
    BB_NEW(arena, request.verdicts, request.centre_count + (request.options.known ? request.options.known->count : 0));
    const bb_status status = review(&reviewed, &request, report);
    bb_arena_free(&reviewed);
    return status == BB_OK ? estimate(&request, report, rig) : status;
}
