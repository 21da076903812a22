/* The default search does whichever task on its agenda has the highest priority, until none is worth doing.
 *
 *   A seed is a keypoint: a blob in the image, as the scale space finds it.
 *   A hypothesis is a board and where it might lie. Most start from one recognised seed, their anchor.
 *   A finding is a hypothesis that the pixels have borne out.
 *   A task is a piece of work that leads from one of these to the next:
 *
 *     keypoints/  survey      an area of a coarse octave  ->  seeds
 *                 closer      a small, board-like seed    ->  seeds of the finest octave
 *     propose/    hash        a seed                      ->  a hypothesis, by geometric hashing of its neighbours
 *                 describe    a seed                      ->  hypotheses, by the network's descriptor
 *     coplanar/   surround    a hard finding              ->  seeds beside it
 *                 templates   a small finding             ->  hypotheses beside it, by template search
 *     verify/     verify      a hypothesis                ->  a finding, by direct alignment
 *
 * rivals/ helps to verify boards that repeat. schedule/ has the agenda. Each folder keeps its
 * constants in constants.h. */
#include "search/search.h"

#include "base/parallel.h"
#include "search/coplanar/surround.h"
#include "search/coplanar/template_search.h"
#include "search/keypoints/survey.h"
#include "search/propose/descriptors.h"
#include "search/propose/hashing.h"
#include "search/schedule/effort.h"
#include "search/verify/constants.h"

/* New findings claim their seeds, and may make their surroundings worth a look. */
static bb_status take_in_findings(bb_search_state *state) {
    const bb_findings *findings = state->search->findings;
    const size_t fresh = BB_MIN(findings->added - state->findings_seen, findings->count);
    state->findings_seen = findings->added;
    for (size_t f = findings->count - fresh; f < findings->count; f++) {
        bb_seed_map_claim(&state->seeds, state->search->gallery, &findings->items[f], 0);
        if (!state->search->budget->is_thorough)
            continue;
        BB_TRY(bb_plan_surround(state, &findings->items[f]));
        BB_TRY(bb_plan_template_search(state, &findings->items[f]));
    }
    return BB_OK;
}

static bool is_claimed(const bb_search_state *state, const bb_hypothesis *hypothesis) {
    if (hypothesis->seeds[0] >= 0)
        return state->seeds.items[hypothesis->seeds[0]].claimed;
    const bb_findings *findings = state->search->findings;
    bool claimed = false;
    for (size_t f = 0; f < findings->count && !claimed; f++)
        claimed = bb_finding_claims(state->search->gallery, &findings->items[f], hypothesis->pairs[0].pixel);
    return claimed;
}

typedef struct {
    const bb_search *search;
    bb_hypothesis **hypotheses;
} placing;

static bb_status place(const void *context, size_t index) {
    const placing *all = context;
    bb_hypothesis_place(all->search, all->hypotheses[index]);
    return BB_OK;
}

static bb_status verify(bb_search_state *state) {
    const bb_search *search = state->search;
    bb_subjects taken;
    bb_hypothesis **placed;
    size_t count = 0;
    BB_TRY(bb_take_batch(state, &taken));
    BB_NEW(search->arena, placed, taken.count);
    for (size_t i = 0; i < taken.count; i++) {
        placed[count] = state->hypotheses.items[taken.items[i]];
        bb_release(state, placed[count]);
        count += !is_claimed(state, placed[count]);
    }
    BB_TRY(bb_in_parallel(place, &(placing){search, placed}, count, 10));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (placed[i]->alignment.board)
            placed[kept++] = placed[i];
    BB_TRY(bb_verify(search, placed, bb_drop_outdone(placed, kept), search->budget->fine_pixels, &state->uncertified));
    return take_in_findings(state);
}

static bool is_void(const void *context, const bb_task *task) {
    const bb_search_state *state = context;
    if (task->kind != BB_HASH && task->kind != BB_DESCRIBE && task->kind != BB_CLOSER)
        return false;
    const bb_mapped_seed *seed = &state->seeds.items[task->subject];
    return seed->claimed || seed->replaced || (task->kind == BB_CLOSER && bb_has_looked_around(state, seed));
}

static bb_status (*const TASKS[BB_TASK_KINDS])(bb_search_state *) = {
    [BB_SURVEY] = bb_survey,     [BB_CLOSER] = bb_look_closer,
    [BB_SURROUND] = bb_surround, [BB_TEMPLATES] = bb_search_templates,
    [BB_HASH] = bb_hash_seeds,   [BB_DESCRIBE] = bb_describe_seeds,
    [BB_VERIFY] = verify};

bb_status bb_search_surveyed(const bb_search *search, bb_survey_plan survey) {
    const int width = search->pyramid->width, height = search->pyramid->height;
    bb_search_state state = {.search = search, .findings_seen = search->findings->added};
    BB_TRY(bb_seed_map_open(search->arena, width, height, &state.seeds));
    BB_TRY(bb_agenda_open(search->arena, width, height, search->gallery->board_count, &state.agenda));
    state.agenda.is_void = is_void;
    state.agenda.context = &state;
    BB_TRY(bb_take_in_survey(&state, survey));
    for (bb_search_effort effort = bb_effort_for(survey.areas.count, state.closer_octave == 0);;) {
        bb_task_kind kind;
        BB_TRY(bb_start_worthwhile_batch(search, &effort, &state.agenda, &kind));
        bb_statistics_lap(search->statistics, "seconds.plan");
        if (kind == BB_TASK_KINDS)
            return BB_OK;
        BB_TRY(TASKS[kind](&state));
        bb_end_batch(&state.agenda, kind, &effort);
    }
}

bb_status bb_search_whole(const bb_search *search) {
    bb_survey_plan survey;
    BB_TRY(bb_begin_survey(search, 0, search->pyramid->height, &survey));
    return bb_search_surveyed(search, survey);
}
