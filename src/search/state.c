#include "search/state.h"

#include "search/propose/constants.h"
#include "search/schedule/constants.h"
#include "search/scores.h"

bb_status bb_take_batch(bb_search_state *state, bb_subjects *subjects) {
    BB_NEW(state->search->arena, subjects->items, state->agenda.end);
    subjects->count = 0;
    for (int subject; (subject = bb_agenda_take(&state->agenda)) >= 0;)
        subjects->items[subjects->count++] = subject;
    return BB_OK;
}

bb_status bb_keep_finding(bb_search_state *state, const bb_finding *finding, int *subject) {
    BB_RESERVE(state->search->arena, state->kept.items, state->kept.count, state->kept.capacity, 1);
    *subject = (int)state->kept.count;
    state->kept.items[state->kept.count++] = *finding;
    return BB_OK;
}

bool bb_outline_of(const bb_placement *placement, double half_width, double half_height, bb_outline *outline) {
    for (int i = 0; i < 4; i++)
        if (!bb_place(placement,
                      (double[]){i == 1 || i == 2 ? half_width : -half_width, i < 2 ? -half_height : half_height},
                      outline->corners[i]))
            return false;
    return true;
}

static void hold(bb_search_state *state, const bb_hypothesis *hypothesis, int change) {
    bb_outline outline;
    const bb_board_info *board = &state->search->gallery->boards[hypothesis->board]->info;
    if (hypothesis->odds >= CONVINCING_ODDS &&
        bb_outline_of(&hypothesis->alignment.placement, board->width / 2, board->height / 2, &outline))
        bb_agenda_hold(&state->agenda, &outline, change);
}

void bb_release(bb_search_state *state, const bb_hypothesis *hypothesis) { hold(state, hypothesis, -1); }

static bool foresees(const bb_hypothesis *earlier, const bb_pair *pair) {
    return earlier->odds >= CONVINCING_ODDS && bb_has_pair(&earlier->alignment.placement, pair);
}

size_t bb_drop_outdone(bb_hypothesis **hypotheses, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bb_hypothesis *own = hypotheses[i];
        size_t k = 0;
        while (k < kept && !(hypotheses[k]->board == own->board && foresees(hypotheses[k], &own->pairs[0])))
            k++;
        if (k == kept)
            hypotheses[kept++] = own;
        else if (own->odds > hypotheses[k]->odds)
            hypotheses[k] = own;
    }
    return kept;
}

/* Whether an earlier one was as good and paired this one's anchor with the same blob, or is about to explain it. */
static bool is_repeat(const bb_search_state *state, const bb_hypothesis *hypothesis) {
    const bb_pair *anchor = &hypothesis->pairs[0];
    const bool held = bb_agenda_is_held(&state->agenda, anchor->pixel[0], anchor->pixel[1]);
    for (size_t h = 0; h < state->hypotheses.count; h++) {
        const bb_hypothesis *earlier = state->hypotheses.items[h];
        if (earlier->board != hypothesis->board ||
            BB_MIN(hypothesis->odds, CERTAIN_ODDS) > earlier->odds + REPEAT_MARGIN)
            continue;
        if (held && foresees(earlier, anchor))
            return true;
        for (size_t i = 0; i < earlier->count; i++)
            if (earlier->pairs[i].board[0] == anchor->board[0] &&
                hypot(earlier->pairs[i].pixel[0] - anchor->pixel[0], earlier->pairs[i].pixel[1] - anchor->pixel[1]) <
                    2 * anchor->deviation)
                return true;
    }
    return false;
}

void bb_place_if_convincing(const bb_search *search, bb_hypothesis *hypothesis) {
    if (hypothesis->odds >= CONVINCING_ODDS)
        bb_hypothesis_place(search, hypothesis);
}

bb_status bb_propose(bb_search_state *state, const bb_hypothesis *hypothesis) {
    const bb_search *search = state->search;
    const float odds = (float)hypothesis->odds;
    if (state->agenda.yields[BB_VERIFY] + odds < LEAST_PRIORITY || is_repeat(state, hypothesis))
        return BB_OK;
    bb_hypothesis *kept;
    BB_NEW(search->arena, kept, 1);
    *kept = *hypothesis;
    if (kept->odds >= CONVINCING_ODDS && !bb_hypothesis_place(search, kept))
        return BB_OK;
    hold(state, kept, 1);
    BB_RESERVE(search->arena, state->hypotheses.items, state->hypotheses.count, state->hypotheses.capacity, 1);
    state->hypotheses.items[state->hypotheses.count] = kept;
    bb_statistics_add(search->statistics, "count.hypotheses", 1);
    BB_TRY(bb_trace_add(search, (bb_trace_event){BB_TRACE_PROPOSED,
                                                 (int)kept->board,
                                                 odds,
                                                 {kept->pairs[0], kept->pairs[kept->count - 1]},
                                                 {(float)kept->count, (float)kept->guided_score}}));
    return bb_agenda_add(&state->agenda, bb_task_at(BB_VERIFY, (int)state->hypotheses.count++, odds, &kept->anchor));
}
