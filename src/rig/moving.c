/* Finds the boards that are not fixed, from what a robust fit leaves of their sightings. */
#include <string.h>

#include "rig/survey.h"

/* A real calibration moves one board against another by about this, which their covariances may not know. */
static const double DISTANCE_SHARE = 0.002, TURN = 0.5 * BB_DEGREE;
static const double GATE = 40;              /* on a squared distance whose mean is 6 */
static const double MOST_DISAGREEING = 0.2; /* of a board's sightings; fewer are outliers, which the fit shrugs off */

typedef struct {
    double sightings, disagreeing, mm;
    size_t other; /* the board that it was seen beside, when it was furthest off */
} record;

static bool is_off(const bb_edge *edge) {
    const bb_pose_estimate *seen = edge->seen->estimate;
    double factor[36], error[6];
    memcpy(factor, seen->covariance, sizeof factor);
    memcpy(error, edge->error, sizeof error);
    for (size_t k = 0; k < 6; k++)
        factor[7 * k] += bb_square(k < 3 ? DISTANCE_SHARE * bb_norm(seen->pose.t) : TURN);
    bb_cholesky(factor, 6);
    bb_whiten(factor, 6, error);
    return bb_dot(error, error) + bb_dot(error + 3, error + 3) > GATE;
}

static bool is_same_camera(const bb_edge *a, const bb_edge *b) {
    const bb_pose *x = a->seen->camera, *y = b->seen->camera;
    return x && y ? x->t[0] == y->t[0] && x->t[1] == y->t[1] && x->t[2] == y->t[2] && x->R[0] == y->R[0] : x == y;
}

/* Where no majority agrees, any of a photograph's boards may be the one that moved. A second copy counts for nothing.
 */
static void judge_frame(const bb_survey_node *frame, record *records) {
    size_t agreeing = 0;
    double worst = 0;
    for (size_t i = 0; i < frame->edge_count; i++) {
        agreeing += !is_off(frame->edges[i]);
        worst = fmax(worst, bb_norm(frame->edges[i]->error));
    }
    for (size_t i = 0; i < frame->edge_count; i++) {
        const bb_edge *edge = frame->edges[i];
        size_t copies = 0, other = BB_NONE;
        for (size_t j = 0; j < frame->edge_count; j++) {
            copies += frame->edges[j]->board == edge->board && is_same_camera(frame->edges[j], edge);
            other = frame->edges[j]->board == edge->board || (other != BB_NONE && is_off(frame->edges[j]))
                        ? other
                        : frame->edges[j]->board;
        }
        if (copies > 1 || other == BB_NONE)
            continue;
        record *own = &records[edge->board];
        own->sightings++;
        if (is_off(edge) || 2 * agreeing <= frame->edge_count) {
            own->disagreeing += 1 + 1e-6 * is_off(edge);
            own->other = worst >= own->mm ? other : own->other, own->mm = fmax(own->mm, worst);
        }
    }
}

static double badness(const bb_survey *s, const record *records, size_t board) {
    const bool is_given = board == s->origin || (s->known && board < s->known->count);
    return s->of[board].is_left_out ? 0
                                    : records[board].disagreeing / fmax(records[board].sightings, 1) - 1e-3 * is_given;
}

static bool is_worst_around(const bb_survey *s, const record *records, size_t board) {
    for (size_t i = 0; i < s->of[board].edge_count; i++) {
        const bb_survey_node *frame = &s->of[s->of[board].edges[i]->frame];
        for (size_t j = 0; j < frame->edge_count; j++) {
            const size_t other = frame->edges[j]->board;
            const double excess = badness(s, records, other) - badness(s, records, board);
            if (excess > 0 || (excess == 0 && other > board))
                return false;
        }
    }
    return true;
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

bb_status bb_leave_out_moving(bb_survey *s, bool *any) {
    record *records;
    bool *moving;
    BB_NEW(s->arena, records, s->boards.count);
    BB_NEW(s->arena, moving, s->boards.count);
    for (size_t n = s->first_frame; n < s->node_count; n++)
        if (s->of[n].is_placed)
            judge_frame(&s->of[n], records);
    for (size_t b = 0; b < s->boards.count; b++)
        moving[b] = badness(s, records, b) > MOST_DISAGREEING && is_worst_around(s, records, b);
    *any = false;
    for (size_t b = 0; b < s->boards.count; b++) {
        if (moving[b]) {
            *any = s->of[b].is_left_out = true;
            s->of[b].why =
                (bb_left_out){s->boards.items[b], BB_LEFT_OUT_MOVING, s->boards.items[records[b].other], records[b].mm};
            drop_sightings(s, b);
        }
    }
    return BB_OK;
}
