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
 * rivals/ helps to verify boards that repeat or resemble one another. schedule/ has the agenda. Each folder keeps its
 * constants in constants.h. */
#include "search/search.h"

#include "base/parallel.h"
#include "search/coplanar/surround.h"
#include "search/coplanar/template_search.h"
#include "search/keypoints/survey.h"
#include "search/propose/descriptors.h"
#include "search/propose/hashing.h"
#include "search/schedule/constants.h"
#include "search/verify/constants.h"

/* New findings claim their seeds, and may make their surroundings worth a look. */
static bb_status take_in_findings(bb_search_state *state) {
    const bb_findings *findings = state->search->findings;
    const size_t fresh = BB_MIN(findings->added - state->findings_seen, findings->count);
    state->findings_seen = findings->added;
    for (size_t f = findings->count - fresh; f < findings->count; f++) {
        bb_seed_map_claim(&state->seeds, state->search->gallery, &findings->items[f], 0);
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
    BB_TRY(bb_verify(search, placed, bb_drop_outdone(placed, kept), FINE_PIXELS, &state->uncertified));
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

/* The boards of one frame share its blur, its light and mostly its range, so where all that were found are plain, a
 * hard one is less likely. That does not follow if the search leaves out octaves that the scores come from. */
static float least_priority(const bb_search_state *state) {
    const bb_findings *findings = state->search->findings;
    double lowest = findings->count && state->closer_octave == 0 ? INFINITY : 0;
    for (size_t i = 0; i < findings->count; i++)
        lowest = fmin(lowest, findings->items[i].score);
    return LEAST_PRIORITY + EASE * (float)bb_clamp(lowest / EASY_SCORE - 1, 0, 1);
}

/* A camera is mostly pointed at a board, so a search that has found none has probably missed one. So has a search that
 * has found a board at the limit of its reach, since only some of those show in the survey. */
static bool has_probably_missed(const bb_findings *findings) {
    bool missed = findings->count == 0;
    for (size_t i = 0; i < findings->count; i++)
        missed |= findings->items[i].radius * sqrt(findings->items[i].visible) < TINY_RADIUS;
    return missed;
}

/* Such a search goes on to tasks of less worth when it should end, on a credit that grows with the area surveyed. */
static bb_status start_batch(bb_search_state *state, double credit, bb_task_kind *kind) {
    bb_agenda *agenda = &state->agenda;
    BB_TRY(bb_agenda_start_batch(agenda, least_priority(state), kind));
    if (*kind == BB_TASK_KINDS && credit > 0 && has_probably_missed(state->search->findings)) {
        BB_TRY(bb_agenda_start_batch(agenda, LAST_RESORT_PRIORITY, kind));
        agenda->allowance = credit / 2;
    }
    return BB_OK;
}

/* Under a deadline a batch is kept to a share of the time that is left, going by how long the last of its kind took. */
static bb_status serve(bb_search_state *state, double credit) {
    bb_deadline *deadline = state->search->deadline;
    bb_agenda *agenda = &state->agenda;
    double paces[BB_TASK_KINDS]; /* real time over nominal cost */
    for (int kind = 0; kind < BB_TASK_KINDS; kind++)
        paces[kind] = kind == BB_VERIFY ? FIRST_VERIFY_PACE : 1;
    for (;;) {
        bb_task_kind kind;
        BB_TRY(start_batch(state, credit, &kind));
        bb_statistics_lap(state->search->statistics, "seconds.plan");
        if (kind == BB_TASK_KINDS)
            return BB_OK;
        const double start = bb_clock();
        deadline->missed = start >= deadline->time;
        if (deadline->missed)
            return BB_OK;
        const bool on_credit = isfinite(agenda->allowance);
        agenda->allowance = fmin(agenda->allowance, 1e3 * DEADLINE_SHARE * (deadline->time - start) / paces[kind]);
        BB_TRY(TASKS[kind](state));
        paces[kind] = 1e3 * (bb_clock() - start + 1e-6) / (agenda->spent + agenda->costs[kind]);
        credit += on_credit ? -(agenda->spent + BATCH_COST) : 0;
    }
}

bb_status bb_search_surveyed(const bb_search *search, bb_survey_plan survey) {
    const int width = search->pyramid->width, height = search->pyramid->height;
    bb_search_state state = {.search = search, .findings_seen = search->findings->added};
    BB_TRY(bb_seed_map_open(search->arena, width, height, &state.seeds));
    BB_TRY(bb_agenda_open(search->arena, width, height, search->gallery->board_count, &state.agenda));
    state.agenda.is_void = is_void;
    state.agenda.context = &state;
    BB_TRY(bb_take_in_survey(&state, survey));
    return serve(&state, LEAST_PATIENCE + PATIENCE * AREA_COST * (double)survey.areas.count);
}

bb_status bb_search_whole(const bb_search *search) {
    bb_survey_plan survey;
    BB_TRY(bb_begin_survey(search, 0, search->pyramid->height, &survey));
    return bb_search_surveyed(search, survey);
}
