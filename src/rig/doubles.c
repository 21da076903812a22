/* Finds the ids that hang in two places. Such an id ties two parts of a map together, and the fit folds it. Its
 * sightings then fall into clusters that share no neighbour, and a fit with those as two boards is far better. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/groups.h"
#include "rig/survey.h"

enum { MOST_CLUSTERS = 6, MOST_DOUBLES = 16, LEAST_TRIALS = 16 };
enum { TRIED_EDGES = 400000 };         /* over all the trials for one id */
static const double DECISIVE = 200;    /* a fall of the cost; a wholly wrong sighting costs about twice this */
static const double SAME_OFFSET = 0.3; /* of a neighbour's distance */
static const double SAME_PLACE = 0.05; /* of the distance from which a board is seen */
static const double STRAY = 0.1;       /* of an id's sightings; fewer elsewhere leave it in the rig */

typedef struct {
    size_t board, count;
    size_t *clusters; /* of each of its edges; BB_NONE for one that is alone in its photograph */
} suspect;

typedef struct {
    size_t board, edge; /* for which this was noted */
    double offset[2];
} neighbour;

/* In the board's own plane, which its mirror pose leaves about the same. */
static void offset_of(const bb_edge *edge, const bb_edge *other, double offset[3]) {
    const bb_pose own = bb_edge_seen_in_first(edge), back = bb_invert(&own);
    bb_transform(&back, bb_edge_seen_in_first(other).t, offset);
}

static bb_status cluster(const bb_survey *s, neighbour *notes, suspect *own) {
    const bb_survey_node *board = &s->of[own->board];
    size_t *parents;
    BB_TRY(bb_groups_open(s->arena, board->edge_count, &parents));
    BB_NEW(s->arena, own->clusters, board->edge_count);
    for (size_t i = 0; i < board->edge_count; i++) {
        const bb_survey_node *frame = &s->of[board->edges[i]->frame];
        own->clusters[i] = BB_NONE;
        for (size_t j = 0; j < frame->edge_count; j++) {
            double offset[3];
            if (frame->edges[j]->board == own->board)
                continue;
            offset_of(board->edges[i], frame->edges[j], offset);
            const double reach = board->edges[i]->turns > 1 ? INFINITY : SAME_OFFSET * bb_norm(offset);
            own->clusters[i] = 0;
            for (neighbour *note = notes + 2 * frame->edges[j]->board, *end = note + 2; note != end; note++) {
                if (note->board != own->board + 1)
                    *note = (neighbour){own->board + 1, i, {offset[0], offset[1]}};
                if (hypot(note->offset[0] - offset[0], note->offset[1] - offset[1]) <= reach) {
                    bb_join_groups(parents, i, note->edge);
                    break;
                }
            }
        }
    }
    for (size_t i = 0; i < board->edge_count; i++)
        if (own->clusters[i] != BB_NONE)
            own->clusters[i] = bb_group_of(parents, i) == i ? own->count++ : own->clusters[bb_group_of(parents, i)];
    return BB_OK;
}

static int by_clusters(const void *first, const void *second) {
    const suspect *a = first, *b = second;
    return a->count != b->count ? BB_COMPARE(b->count, a->count) : BB_COMPARE(a->board, b->board);
}

/* Moves the clusters whose bits are set to a place of their own. The first has no bit, and stays. */
static void split(const bb_survey *s, const suspect *own, unsigned mask, bb_layout_request *request) {
    const bb_survey_node *board = &s->of[own->board];
    size_t moved = 0, all = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < board->edge_count; i++) {
            const bool is_moved = own->clusters[i] != BB_NONE && (2 * mask) >> own->clusters[i] & 1;
            if (pass == 0)
                moved += is_moved, all += own->clusters[i] != BB_NONE;
            else if (own->clusters[i] != BB_NONE && is_moved != ((double)(all - moved) < STRAY * (double)all))
                request->places[board->edges[i] - s->edges] = request->place_count + 1;
        }
    }
    request->place_count++;
}

typedef struct {
    double cost;
    size_t placed; /* boards */
} outcome;

static bb_status fit_graph(const bb_layout_request *request, outcome *result) {
    bb_arena arena = {0};
    bb_survey s;
    bb_status status = bb_survey_open(&arena, request, &s);
    status = status == BB_OK ? bb_survey_graph_cost(&arena, &s, &result->cost) : status;
    result->placed = 0;
    for (size_t b = 0; status == BB_OK && b < s.boards.count; b++)
        result->placed += s.of[b].is_placed;
    bb_arena_free(&arena);
    return status;
}

/* Cutting a false loop anywhere relieves it, but the doubled id has the most clusters, and so is tried first. */
static bb_status try_suspects(const bb_survey *s, const suspect *suspects, size_t count, bb_layout_request *request) {
    const double expected = 6 * (double)(s->edge_count - (s->node_count - s->first_frame));
    bb_layout_request trial = *request;
    const suspect *culprit = NULL;
    unsigned best_mask = 0;
    outcome whole, cut;
    BB_TRY(fit_graph(request, &whole));
    BB_NEW(s->arena, trial.places, request->count);
    double least = whole.cost;
    size_t trials = LEAST_TRIALS + TRIED_EDGES / s->edge_count;
    for (const suspect *own = suspects; own != suspects + count && least > DECISIVE + expected / 2; own++) {
        for (unsigned mask = 1; mask < 1u << (own->count - 1) && trials > 0; mask++, trials--) {
            memcpy(trial.places, request->places, request->count * sizeof *trial.places);
            trial.place_count = request->place_count;
            split(s, own, mask, &trial);
            BB_TRY(fit_graph(&trial, &cut));
            if (cut.placed > whole.placed && cut.cost < least - (own == culprit ? 0 : DECISIVE))
                least = cut.cost, culprit = own, best_mask = mask;
        }
    }
    if (culprit)
        split(s, culprit, best_mask, request);
    return BB_OK;
}

static bb_status find_one(bb_arena *arena, bb_layout_request *request) {
    bb_survey s;
    suspect *suspects;
    neighbour *notes;
    size_t count = 0;
    BB_TRY(bb_survey_open(arena, request, &s));
    BB_NEW(arena, suspects, s.boards.count);
    BB_NEW(arena, notes, 2 * s.boards.count);
    for (size_t b = 0; b < s.boards.count; b++) {
        suspects[count] = (suspect){.board = b};
        BB_TRY(cluster(&s, notes, &suspects[count]));
        count += suspects[count].count > 1 && suspects[count].count <= MOST_CLUSTERS;
    }
    qsort(suspects, count, sizeof *suspects, by_clusters);
    return count ? try_suspects(&s, suspects, count, request) : BB_OK;
}

bb_status bb_find_doubles(bb_layout_request *request) {
    bb_status status = BB_OK;
    for (size_t before = request->place_count, found = 0; status == BB_OK && found < MOST_DOUBLES; found++) {
        bb_arena arena = {0};
        status = request->place_count == before + found ? find_one(&arena, request) : BB_OK;
        bb_arena_free(&arena);
    }
    return status;
}

/* `share` of the id's sightings are of the second place. */
static void tell(bb_survey *s, const bb_edge *second, double mm, double share, bb_layout_report *report) {
    const char *name = s->boards.items[second->board], *beside = name;
    bb_survey_node *named = &s->of[bb_names_find(&s->boards, name)];
    const bb_survey_node *frame = &s->of[second->frame];
    double nearest = INFINITY, offset[3];
    for (size_t i = 0; i < frame->edge_count; i++) {
        offset_of(second, frame->edges[i], offset);
        if (strcmp(frame->edges[i]->seen->board, name) != 0 && bb_norm(offset) < nearest)
            nearest = bb_norm(offset), beside = frame->edges[i]->seen->board;
    }
    if (share < STRAY) {
        snprintf(report->warnings[BB_OF_DOUBLES], BB_LAYOUT_WARNING_BYTES,
                 "\"%.100s\" is also seen beside \"%.100s\", %.0f mm from its place in the rig: is it printed twice?",
                 name, beside, mm);
    } else if (!named->is_left_out) {
        named->is_left_out = true;
        named->why = (bb_left_out){name, BB_LEFT_OUT_DOUBLED, beside, mm};
    }
}

static bool is_same_place(const bb_edge *edge, double mm) {
    return mm < SAME_PLACE * bb_norm(edge->seen->estimate->pose.t);
}

/* Places that are near each other share their neighbours, but then some pictures show both. */
static void tell_of_copies(bb_survey *s, size_t board, bb_layout_report *report) {
    const bb_survey_node *own = &s->of[board];
    const bb_edge *second = NULL;
    double count = 0, mm = 0, offset[3];
    for (size_t i = 0; i < own->edge_count; i++) {
        const bb_edge *copy = bb_survey_copy_of(s, own->edges[i]);
        if (!copy || bb_norm(copy->error) < bb_norm(own->edges[i]->error))
            continue;
        offset_of(own->edges[i], copy, offset);
        if (!is_same_place(copy, bb_norm(offset)))
            second = copy, mm = bb_norm(offset), count++;
    }
    if (second && own->is_placed)
        tell(s, second, mm, count > 1 ? count / (double)own->edge_count : 0, report);
}

void bb_leave_out_copies(bb_survey *s, bb_layout_report *report) {
    for (size_t b = 0; b < s->boards.count; b++)
        tell_of_copies(s, b, report);
}

/* A wrong lens can keep a true loop from closing, until the fit has mended that lens. */
void bb_leave_out_doubles(bb_survey *s, size_t *places, bb_layout_report *report, bool *again) {
    *again = false;
    for (size_t b = 0; b < s->boards.count; b++) {
        const size_t first = bb_names_find(&s->boards, s->boards.items[b]);
        const bb_survey_node *own = &s->of[b];
        double gap[3];
        if (!own->is_hidden || !own->edge_count || !own->is_placed)
            continue;
        bb_subtract(s->nodes[b].value.pose.t, s->nodes[first].value.pose.t, gap);
        const bool is_one = is_same_place(own->edges[0], bb_norm(gap));
        for (size_t i = 0; i < own->edge_count && is_one; i++)
            places[own->edges[i] - s->edges] = 0;
        if (!is_one)
            tell(s, own->edges[0], bb_norm(gap),
                 (double)own->edge_count / (double)(own->edge_count + s->of[first].edge_count), report);
        *again |= is_one;
    }
}
