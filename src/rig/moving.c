/* Finds the boards that are not fixed, from what a robust fit leaves of their sightings. */
#include <string.h>

#include "base/sort.h"
#include "rig/survey.h"
#include "rig/votes.h"

/* A real calibration moves one board against another by about this, which their covariances may not know. */
static const double DISTANCE_SHARE = 0.002, TURN = 0.5 * BB_DEGREE;
static const double GATE = 40; /* on a squared distance whose mean is 6 */
enum { MOST_PARTNERS = 6 };    /* of a sighting, among those that follow it in its photograph */

static bool is_off(const bb_edge *edge) {
    const bb_pose_estimate *seen = edge->seen->estimate;
    double covariance[36];
    memcpy(covariance, seen->covariance, sizeof covariance);
    for (size_t k = 0; k < 6; k++)
        covariance[7 * k] += bb_square(k < 3 ? DISTANCE_SHARE * bb_norm(seen->pose.t) : TURN);
    return bb_squared_distance(covariance, edge->error) > GATE;
}

typedef struct {
    bb_ballot *ballots; /* one for each pair in each photograph, until they are merged */
    uint64_t *keys;
    size_t count;
    bb_voter *voters;
    double *mm; /* by which each board was furthest off */
    const bb_edge **single;
    bool *is_off;
} poll;

/* A second copy of a board counts for nothing. */
static size_t list_singles(const bb_survey *s, const bb_survey_node *frame, poll *p) {
    size_t count = 0;
    for (size_t i = 0; i < frame->edge_count; i++) {
        const bb_edge *edge = frame->edges[i];
        if (!bb_survey_copy_of(s, edge) && !s->of[edge->board].has_moved)
            p->single[count] = edge, p->is_off[count++] = is_off(edge);
    }
    return count;
}

/* Two boards that are both off may have moved together, unless the fit has found nothing to hold on to. */
static void poll_frame(const bb_survey *s, const bb_survey_node *frame, poll *p) {
    const size_t count = list_singles(s, frame, p);
    bool any_agrees = false;
    for (size_t i = 0; i < count; i++)
        any_agrees |= !p->is_off[i];
    for (size_t i = 0; i < count; i++) {
        p->voters[p->single[i]->board].weight -= 1e-9 * p->is_off[i];
        for (size_t j = i + 1; j < BB_MIN(count, i + 1 + MOST_PARTNERS); j++) {
            const bb_edge *x = p->single[i], *y = p->single[j];
            const size_t a = BB_MIN(x->board, y->board), b = BB_MAX(x->board, y->board);
            const bool is_against = p->is_off[i] != p->is_off[j] || !any_agrees;
            const double mm = is_against ? fmax(bb_norm(x->error), bb_norm(y->error)) : 0;
            if (a == b)
                continue;
            p->mm[a] = fmax(p->mm[a], mm), p->mm[b] = fmax(p->mm[b], mm);
            p->keys[p->count] = a * s->boards.count + b, p->ballots[p->count++] = (bb_ballot){a, b, 1, is_against, 0};
        }
    }
}

static bb_status take_poll(bb_arena *arena, const bb_survey *s, poll *p) {
    BB_NEW(arena, p->ballots, MOST_PARTNERS * s->edge_count);
    BB_NEW(arena, p->keys, MOST_PARTNERS * s->edge_count);
    BB_NEW(arena, p->voters, s->boards.count);
    BB_NEW(arena, p->mm, s->boards.count);
    BB_NEW(arena, p->single, s->edge_count);
    BB_NEW(arena, p->is_off, s->edge_count);
    for (size_t b = 0; b < s->boards.count; b++)
        p->voters[b].weight = 1 + 1e-3 * s->of[b].is_given;
    for (size_t n = s->first_frame; n < s->node_count; n++)
        if (s->of[n].is_placed)
            poll_frame(s, &s->of[n], p);
    BB_TRY(bb_sort_by_key(p->ballots, p->count, sizeof *p->ballots, p->keys));
    size_t pairs = 0;
    for (size_t i = 0; i < p->count; i++) {
        const bb_ballot own = p->ballots[i];
        if (!pairs || p->ballots[pairs - 1].a != own.a || p->ballots[pairs - 1].b != own.b)
            p->ballots[pairs++] = (bb_ballot){.a = own.a, .b = own.b};
        bb_ballot *pair = &p->ballots[pairs - 1];
        pair->votes++, pair->against += own.against, pair->doubt = (pair->against + 0.1) / pair->votes;
    }
    return bb_count_votes(arena, p->ballots, pairs, p->voters, s->boards.count);
}

/* An origin keeps its sighting in the fullest photograph, which fixes the frame. */
static void drop_sightings(bb_survey *s, size_t board) {
    bb_survey_node *own = &s->of[board];
    const bb_edge *kept = NULL;
    for (size_t i = 0; i < own->edge_count && board == s->origin; i++)
        if (!kept || s->of[own->edges[i]->frame].edge_count > s->of[kept->frame].edge_count)
            kept = own->edges[i];
    while (own->edge_count > (kept != NULL))
        bb_survey_drop(s, own->edges[own->edges[0] == kept]);
}

bb_status bb_leave_out_moving(bb_arena *arena, bb_survey *s, bool *any) {
    poll p = {0};
    BB_TRY(take_poll(arena, s, &p));
    *any = false;
    for (size_t b = 0; b < s->boards.count; b++) {
        const bb_ballot *lost = p.voters[b].lost;
        if (lost) {
            const char *other = s->boards.items[lost->a + lost->b - b];
            if (!s->of[b].is_left_out)
                s->of[b].why = (bb_left_out){s->boards.items[b], BB_LEFT_OUT_MOVING, other, p.mm[b]};
            *any = s->of[b].is_left_out = s->of[b].has_moved = true;
            drop_sightings(s, b);
        }
    }
    return BB_OK;
}
