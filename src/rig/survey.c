#include "rig/survey.h"

#include <stdlib.h>

#include "base/sort.h"
#include "rig/branches.h"

static bb_status number_boards(bb_survey *s, const bb_rig_sighting *sightings) {
    const size_t known = s->known ? s->known->count : 0;
    BB_TRY(bb_names_open(s->arena, known + s->edge_count, &s->boards));
    for (size_t i = 0; i < known; i++)
        bb_names_add(&s->boards, s->known->members[i].board);
    for (size_t i = 0; i < s->edge_count; i++)
        bb_names_add(&s->boards, sightings[i].board);
    for (size_t i = 0; i < s->edge_count; i++) {
        bb_calibration_of(&s->calibrations, &sightings[i]);
        BB_TRY(bb_edge_open(&sightings[i], i, &s->edges[i]));
        s->edges[i].board = bb_names_find(&s->boards, sightings[i].board);
    }
    s->first_frame = s->boards.count + BB_LENS_NODES * s->calibrations.count;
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

static bb_status make_nodes(bb_survey *s) {
    BB_NEW(s->arena, s->nodes, s->node_count);
    BB_NEW(s->arena, s->of, s->node_count);
    for (size_t n = 0, lens = 0; n < s->node_count; n++) {
        const bool is_known = s->known && n < s->known->count;
        s->nodes[n] = bb_pose_variable(is_known ? s->known->members[n].pose : BB_IDENTITY_POSE,
                                       n < s->first_frame ? BB_STAGE_SECOND : BB_STAGE_FIRST);
        if (n >= s->boards.count && n < s->first_frame) {
            s->nodes[n] =
                bb_numbers_node(s->calibrations.errors[lens / BB_LENS_NODES][lens % BB_LENS_NODES], BB_STAGE_LAST);
            if (!s->known || lens / BB_LENS_NODES >= s->known->calibrations.count)
                bb_set_pose_deviations(&s->nodes[n], 1, 1);
            lens++;
        }
    }
    for (bb_edge *edge = s->edges; edge != s->edges + s->edge_count; edge++) {
        const size_t calibration = bb_calibration_of(&s->calibrations, edge->seen);
        bb_edge_attach(edge, s->nodes, edge->frame, edge->board);
        if (calibration != BB_NONE)
            bb_edge_share_lens(edge, &s->nodes[s->boards.count + BB_LENS_NODES * calibration]);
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

static size_t root_of(size_t *parents, size_t node) {
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

/* The first board to be seen, of the largest group that photographs link. */
static bb_status choose_origin(bb_survey *s) {
    size_t *parents, *sizes;
    BB_NEW(s->arena, parents, s->node_count);
    BB_NEW(s->arena, sizes, s->node_count);
    for (size_t n = 0; n < s->node_count; n++)
        parents[n] = n;
    for (size_t i = 0; i < s->edge_count; i++) {
        const size_t root = root_of(parents, s->edges[i].board);
        parents[root_of(parents, s->edges[i].frame)] = root;
    }
    for (size_t b = 0; b < s->boards.count; b++)
        sizes[root_of(parents, b)]++;
    s->origin = 0;
    for (size_t b = 0; b < s->boards.count; b++)
        s->origin = sizes[root_of(parents, b)] > sizes[root_of(parents, s->origin)] ? b : s->origin;
    return BB_OK;
}

static bb_status check_known(const bb_survey *s, const char *origin) {
    const size_t index = origin ? bb_names_find(&s->known->names, origin) : 0;
    const bb_pose *pose = &s->nodes[BB_MIN(index, s->known->count - 1)].value.pose;
    BB_REQUIRE(!origin || (index < s->known->count && bb_norm(pose->t) + bb_pose_angle(pose, &BB_IDENTITY_POSE) < 1e-6),
               "the known boards fix the frame, so origin cannot be \"%s\": leave it out", origin);
    for (size_t b = 0; b < s->known->count; b++)
        if (s->of[b].edge_count)
            return BB_OK;
    return BB_FAIL(BB_ERROR_ARGUMENT, "none of the known boards, such as \"%s\", is in any photograph",
                   s->boards.items[0]);
}

bb_status bb_survey_open(bb_arena *arena, const bb_rig_sighting *sightings, size_t count,
                         const bb_layout_options *options, bb_survey *s) {
    *s = (bb_survey){.arena = arena, .known = options->known, .origin = BB_NONE, .edge_count = count};
    if (s->known)
        s->calibrations = s->known->calibrations;
    BB_NEW(arena, s->edges, count);
    BB_TRY(number_boards(s, sightings));
    BB_TRY(number_frames(s));
    BB_TRY(make_nodes(s));
    if (s->known)
        return check_known(s, options->origin);
    if (!options->origin)
        return choose_origin(s);
    s->origin = bb_names_find(&s->boards, options->origin);
    BB_REQUIRE(s->origin < s->boards.count, "origin \"%s\" is in no photograph", options->origin);
    return BB_OK;
}

void bb_survey_set_noise(bb_survey *s, double noise) {
    for (size_t i = 0; i < s->edge_count; i++)
        s->edges[i].residual.variance = noise;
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
        s->of[n].is_placed = n == s->origin || (s->known && n < s->known->count);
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
