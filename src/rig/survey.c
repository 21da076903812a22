#include "rig/survey.h"

#include <stdlib.h>

#include "base/groups.h"
#include "base/sort.h"
#include "rig/branches.h"

static const double LEAST_DEVIATION = 1e-6; /* of a tolerance, one of whose halves is 0 */

static bb_status number_boards(bb_survey *s, const bb_layout_request *request) {
    const bb_rig_sighting *sightings = request->sightings;
    const size_t known = s->known ? s->known->count : 0;
    size_t *node_of_place;
    BB_NEW(s->arena, node_of_place, request->place_count + 1);
    BB_TRY(bb_names_open(s->arena, known + s->edge_count + request->place_count, &s->boards));
    for (size_t i = 0; i < known; i++)
        (request->verdicts[i].is_wrong ? bb_names_add_hidden : bb_names_add)(&s->boards, s->known->members[i].board);
    for (size_t i = 0; i < s->edge_count; i++)
        bb_names_add(&s->boards, sightings[i].board);
    for (size_t i = 0; i < s->edge_count; i++) {
        const size_t place = request->places[i];
        bb_calibration_of(&s->calibrations, &sightings[i]);
        BB_TRY(bb_edge_open(&sightings[i], i, &s->edges[i]));
        if (place && !node_of_place[place])
            node_of_place[place] = bb_names_add_hidden(&s->boards, sightings[i].board);
        s->edges[i].board = place ? node_of_place[place] : bb_names_find(&s->boards, sightings[i].board);
    }
    s->first_frame = bb_lens_node(s->boards.count, s->calibrations.count);
    return BB_OK;
}

static bb_status number_frames(bb_survey *s) {
    bb_edge **sorted;
    uint64_t *keys;
    BB_NEW(s->arena, sorted, s->edge_count);
    BB_NEW(s->arena, keys, s->edge_count);
    for (size_t i = 0; i < s->edge_count; i++)
        sorted[i] = &s->edges[i], keys[i] = s->edges[i].seen->image;
    BB_TRY(bb_sort_by_key(sorted, s->edge_count, sizeof(bb_edge *), keys));
    s->node_count = s->first_frame;
    for (size_t i = 0; i < s->edge_count; i++) {
        s->node_count += i == 0 || sorted[i]->seen->image != sorted[i - 1]->seen->image;
        sorted[i]->frame = s->node_count - 1;
    }
    return BB_OK;
}

size_t bb_survey_node_of_known(const bb_survey *s, size_t node) {
    return node + BB_MIN(node / s->known->count, 2) * (s->boards.count - s->known->count);
}

static void give(bb_survey *s, size_t board, bb_pose pose) {
    bb_subtract(pose.t, s->local.t, pose.t);
    s->nodes[board] = bb_pose_variable(pose, BB_STAGE_SECOND);
    s->of[board].is_given = true;
}

static void start_nodes(bb_survey *s) {
    const bb_rig *known = s->known;
    const size_t printer = bb_printer_node(s->boards.count);
    for (size_t n = 0; n < s->node_count; n++) {
        if (n < s->boards.count || n >= s->first_frame)
            s->nodes[n] = bb_pose_variable(BB_IDENTITY_POSE, n < s->first_frame ? BB_STAGE_SECOND : BB_STAGE_FIRST);
        else
            s->nodes[n] = bb_numbers_variable(6, n > printer, n < printer ? BB_STAGE_SECOND : BB_STAGE_LAST);
        s->of[n].is_placed = n > printer && n < s->first_frame;
    }
    for (size_t b = 0; b < s->boards.count; b++)
        s->of[b].is_left_out = s->of[b].is_hidden = bb_names_find(&s->boards, s->boards.items[b]) != b;
    for (size_t node = 0; known && node < bb_lens_node(known->count, known->calibrations.count); node++) {
        const size_t n = bb_survey_node_of_known(s, node);
        s->nodes[n] = bb_rig_node(known, node);
        s->of[n].is_placed = bb_rig_has_variable(known, node);
        if (node < known->count)
            give(s, n, known->members[node].pose);
        if (node < known->count && !known->variables && bb_rig_has_tolerance(known))
            bb_set_pose_deviations(&s->nodes[n], known->tolerance[0] + LEAST_DEVIATION,
                                   known->tolerance[1] + LEAST_DEVIATION);
    }
}

static bb_status make_nodes(bb_survey *s) {
    BB_NEW(s->arena, s->nodes, s->node_count);
    BB_NEW(s->arena, s->of, s->node_count);
    start_nodes(s);
    for (bb_edge *edge = s->edges; edge != s->edges + s->edge_count; edge++) {
        const size_t calibration = bb_calibration_of(&s->calibrations, edge->seen);
        bb_edge_attach(edge, s->nodes, edge->frame, edge->board);
        if (calibration != BB_NONE)
            bb_edge_share_lens(edge, &s->nodes[bb_lens_node(s->boards.count, calibration)]);
        s->of[edge->frame].edge_count++, s->of[edge->board].edge_count++;
    }
    for (size_t n = 0; n < s->node_count; n++) {
        BB_NEW(s->arena, s->of[n].edges, s->of[n].edge_count);
        s->of[n].edge_count = 0;
    }
    for (size_t i = 0; i < 2 * s->edge_count; i++) {
        bb_survey_node *end = &s->of[i % 2 ? s->edges[i / 2].frame : s->edges[i / 2].board];
        end->edges[end->edge_count++] = &s->edges[i / 2];
    }
    return BB_OK;
}

bb_status bb_survey_groups(const bb_survey *s, size_t **parents) {
    BB_TRY(bb_groups_open(s->arena, s->node_count, parents));
    for (size_t i = 0; i < s->edge_count; i++)
        bb_join_groups(*parents, s->edges[i].board, s->edges[i].frame);
    return BB_OK;
}

/* The first board to be seen, of the largest group that photographs link. */
static bb_status choose_origin(bb_survey *s) {
    size_t *parents, *sizes;
    BB_TRY(bb_survey_groups(s, &parents));
    BB_NEW(s->arena, sizes, s->node_count);
    for (size_t b = 0; b < s->boards.count; b++)
        sizes[bb_group_of(parents, b)]++;
    s->origin = 0;
    for (size_t b = 0; b < s->boards.count; b++)
        s->origin = sizes[b] > sizes[s->origin] ? b : s->origin;
    return BB_OK;
}

/* A centre is a prior on its board's position alone. */
static bb_status add_centres(bb_survey *s, const bb_layout_request *request) {
    const size_t known = s->known ? s->known->count : 0;
    for (size_t i = 0; i < request->centre_count; i++) {
        const bb_surveyed_centre *centre = &request->centres[i];
        const bb_anchor_verdict *verdict = &request->verdicts[known + i];
        const size_t board = bb_names_find(&s->boards, centre->board);
        BB_REQUIRE(board >= known, "\"%s\" is both a known board and a surveyed centre: give one", centre->board);
        if (board == s->boards.count || verdict->is_wrong)
            continue;
        if (verdict->has_start)
            give(s, board, verdict->start);
        bb_subtract(centre->mm, s->local.t, s->nodes[board].expected.pose.t);
        bb_set_pose_deviations(&s->nodes[board], centre->deviation, 0);
        s->centre_count++;
    }
    return BB_OK;
}

static bb_status check_anchors(const bb_survey *s, const bb_layout_request *request) {
    const char *origin = request->options.origin;
    const size_t index = origin && s->known ? bb_names_find(&s->known->names, origin) : BB_NONE;
    const bb_pose *pose = s->known && index < s->known->count ? &s->known->members[index].pose : NULL;
    BB_REQUIRE(!origin || (pose && bb_norm(pose->t) + bb_pose_angle(pose, &BB_IDENTITY_POSE) < 1e-6),
               "the known boards fix the frame, so origin cannot be \"%s\": leave it out", origin);
    for (size_t b = 0; b < s->boards.count; b++)
        if (s->of[b].is_given && s->of[b].edge_count)
            return BB_OK;
    BB_REQUIRE(!request->centre_count,
               "surveyed centres fix the frame only if the photographs link three that agree and are not in a line, "
               "and they show %zu of the %zu. Are the centres in mm?",
               s->centre_count, request->centre_count);
    return BB_FAIL(BB_ERROR_ARGUMENT, "none of the known boards, such as \"%s\", is in any photograph",
                   s->boards.items[0]);
}

static bb_status fix_frame(bb_survey *s, const bb_layout_request *request) {
    const char *origin = request->options.origin;
    if (s->known || request->centre_count)
        return check_anchors(s, request);
    if (origin)
        s->origin = bb_names_find(&s->boards, origin);
    else
        BB_TRY(choose_origin(s));
    BB_REQUIRE(s->origin < s->boards.count, "origin \"%s\" is in no photograph", origin);
    s->of[s->origin].is_given = true;
    return BB_OK;
}

static bb_status share_repeats(bb_survey *s) {
    bb_pose *poses;
    bb_residual **residuals;
    BB_NEW(s->arena, poses, s->edge_count);
    BB_NEW(s->arena, residuals, s->edge_count);
    for (const bb_survey_node *board = s->of; board != s->of + s->boards.count; board++) {
        for (size_t i = 0; i < board->edge_count; i++)
            poses[i] = board->edges[i]->seen->estimate->pose, residuals[i] = &board->edges[i]->residual;
        bb_share_repeats(poses, residuals, board->edge_count);
    }
    return BB_OK;
}

static bb_status add_distances(bb_survey *s, const bb_layout_request *request) {
    BB_NEW(s->arena, s->distances, request->distance_count);
    for (const bb_taped_distance *taped = request->distances; s->distance_count < request->distance_count; taped++) {
        bb_variable *ends[2];
        for (int end = 0; end < 2; end++) {
            const size_t board = bb_names_find(&s->boards, taped->boards[end]);
            BB_REQUIRE(board < s->boards.count, "a distance is given to \"%s\", which is in no photograph",
                       taped->boards[end]);
            ends[end] = &s->nodes[board];
        }
        s->distances[s->distance_count++] = bb_distance_between(ends[0], ends[1], taped->mm, taped->deviation);
    }
    return BB_OK;
}

bb_status bb_survey_open(bb_arena *arena, const bb_layout_request *request, bb_survey *s) {
    const bb_layout_options *options = &request->options;
    *s = (bb_survey){.arena = arena, .known = options->known, .origin = BB_NONE, .edge_count = request->count};
    if (s->known)
        s->calibrations = s->known->calibrations;
    s->local = bb_local_frame(s->known                ? s->known->members[0].pose.t
                              : request->centre_count ? request->centres[0].mm
                                                      : (double[3]){0});
    BB_NEW(arena, s->edges, s->edge_count);
    BB_NEW(arena, s->views, s->edge_count);
    BB_TRY(number_boards(s, request));
    BB_TRY(number_frames(s));
    BB_TRY(make_nodes(s));
    BB_TRY(share_repeats(s));
    BB_TRY(add_distances(s, request));
    BB_TRY(add_centres(s, request));
    return fix_frame(s, request);
}

void bb_survey_set_noise(bb_survey *s, double noise) {
    for (size_t i = 0; i < s->edge_count; i++)
        s->edges[i].residual.variance = noise;
}

static bool is_same_camera(const bb_edge *a, const bb_edge *b) {
    const bb_pose *x = a->seen->camera, *y = b->seen->camera;
    return x && y ? x->t[0] == y->t[0] && x->t[1] == y->t[1] && x->t[2] == y->t[2] && x->R[0] == y->R[0] : x == y;
}

const bb_edge *bb_survey_copy_of(const bb_survey *s, const bb_edge *edge) {
    const bb_survey_node *frame = &s->of[edge->frame];
    for (size_t i = 0; i < frame->edge_count; i++)
        if (frame->edges[i] != edge && frame->edges[i]->board == edge->board && is_same_camera(frame->edges[i], edge))
            return frame->edges[i];
    return NULL;
}

void bb_survey_drop(bb_survey *s, const bb_edge *edge) {
    for (int side = 0; side < 2; side++) {
        bb_survey_node *end = &s->of[side ? edge->frame : edge->board];
        size_t kept = 0;
        for (size_t i = 0; i < end->edge_count; i++)
            if (end->edges[i] != edge)
                end->edges[kept++] = end->edges[i];
        end->edge_count = kept;
    }
}

static size_t other_end(const bb_edge *edge, size_t node) { return node == edge->frame ? edge->board : edge->frame; }

static bb_status settle(bb_arena *arena, bb_survey *s, size_t node, bb_pose_estimate *estimate, bool *found) {
    bb_solver g = {.free = (bb_variable *[]){&s->nodes[node]}, .free_count = 1};
    for (size_t i = 0; i < s->of[node].edge_count; i++)
        if (s->of[other_end(s->of[node].edges[i], node)].is_placed)
            BB_TRY(bb_solver_add(arena, &g, &s->of[node].edges[i]->residual));
    const bb_variable before = s->nodes[node];
    bb_status status = bb_solver_open(arena, &g);
    status = status == BB_OK ? bb_settle_pose(&g, estimate, found) : status;
    s->nodes[node] = before;
    return status;
}

bb_status bb_survey_settle(bb_survey *s, size_t node, bb_pose_estimate *estimate, bool *found) {
    bb_arena arena = {0};
    const bb_status status = settle(&arena, s, node, estimate, found);
    bb_arena_free(&arena);
    return status;
}

/* A ring of nodes that have a newly placed neighbour. Boards go first, so that each photograph is placed by as many
 * as can outvote a loose one. */
typedef struct {
    size_t *items, first, count;
    bool *holds;
} waiting;

static void set_placed(bb_survey *s, size_t node, waiting *queue) {
    s->of[node].is_placed = true;
    for (size_t i = 0; i < s->of[node].edge_count; i++) {
        const size_t next = other_end(s->of[node].edges[i], node);
        if (s->of[next].is_placed || queue->holds[next])
            continue;
        const bool is_board = next < s->first_frame;
        queue->first = (queue->first + s->node_count - is_board) % s->node_count;
        queue->items[(queue->first + (is_board ? 0 : queue->count)) % s->node_count] = next;
        queue->holds[next] = true, queue->count++;
    }
}

/* Breadth first. A pose that may be the mirror one is passed on only when nothing else is left. */
bb_status bb_survey_place(bb_survey *s) {
    waiting queue = {0};
    bool *doubtful;
    BB_NEW(s->arena, queue.items, s->node_count);
    BB_NEW(s->arena, queue.holds, s->node_count);
    BB_NEW(s->arena, doubtful, s->node_count);
    for (size_t n = 0; n < s->node_count; n++)
        if (s->nodes[n].is_pose)
            s->of[n].is_placed = s->of[n].is_given;
    for (size_t n = 0; n < s->boards.count; n++)
        if (s->of[n].is_placed)
            set_placed(s, n, &queue);
    for (;;) {
        while (queue.count > 0) {
            const size_t node = queue.items[queue.first];
            queue.first = (queue.first + 1) % s->node_count, queue.count--;
            bb_pose_estimate estimate;
            bool found;
            BB_TRY(bb_survey_settle(s, node, &estimate, &found));
            s->nodes[node].value.pose = found ? estimate.pose : s->nodes[node].value.pose;
            doubtful[node] = found && estimate.ambiguous;
            if (found && !estimate.ambiguous)
                set_placed(s, node, &queue);
            queue.holds[node] = false;
        }
        size_t best = BB_NONE;
        for (size_t n = 0; n < s->node_count; n++)
            if (doubtful[n] && (best == BB_NONE || s->of[n].edge_count > s->of[best].edge_count))
                best = n;
        if (best == BB_NONE)
            return BB_OK;
        doubtful[best] = false;
        set_placed(s, best, &queue);
    }
}
