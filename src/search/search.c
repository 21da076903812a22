/* The default search does whichever task on its agenda is worth most, until none is worth doing.
 *
 *   A seed is a blob in the image, as the scale space finds it.
 *   A hypothesis is a board and where it might lie. Most grow from one recognised seed, their anchor.
 *   A finding is a hypothesis that the pixels have borne out.
 *   A task is a piece of work that leads from one of these to the next:
 *
 *     survey      an area of a coarse octave  ->  seeds
 *     closer      a small, promising seed     ->  seeds of the finest octave
 *     surround    a hard finding              ->  seeds beside it
 *     arrange     a seed                      ->  a hypothesis, by where its neighbours lie
 *     describe    a seed                      ->  hypotheses, by the network
 *     slide       a small finding             ->  hypotheses beside it, by their thumbnails
 *     verify      a hypothesis                ->  a finding
 *
 * tuning.h has their costs and chances. */
#include "search/search.h"

#include "search/coplanar/surround.h"
#include "search/coplanar/template_search.h"
#include "search/keypoints/survey.h"
#include "search/propose/descriptors.h"
#include "search/propose/hashing.h"
#include "search/tuning.h"

/* New findings claim their seeds, and may make their surroundings worth a look. */
static bb_status take_in_findings(bb_progress *progress) {
    const bb_findings *findings = progress->search->findings;
    const size_t fresh = BB_MIN(findings->added - progress->findings_seen, findings->count);
    progress->findings_seen = findings->added;
    for (size_t f = findings->count - fresh; f < findings->count; f++) {
        bb_seed_map_claim(&progress->seeds, progress->search->gallery, &findings->items[f], 0);
        BB_TRY(bb_plan_surround(progress, &findings->items[f]));
        BB_TRY(bb_plan_slide(progress, &findings->items[f]));
    }
    return BB_OK;
}

static bool is_claimed(const bb_progress *progress, const bb_hypothesis *hypothesis) {
    if (hypothesis->seeds[0] >= 0)
        return progress->seeds.items[hypothesis->seeds[0]].claimed;
    const bb_findings *findings = progress->search->findings;
    bool claimed = false;
    for (size_t f = 0; f < findings->count && !claimed; f++)
        claimed = bb_finding_claims(progress->search->gallery, &findings->items[f], hypothesis->pairs[0].pixel);
    return claimed;
}

static bb_status verify(bb_progress *progress) {
    const bb_search *search = progress->search;
    bb_subjects taken;
    bb_hypothesis **placed;
    size_t count = 0;
    BB_TRY(bb_take_batch(progress, &taken));
    BB_NEW(search->arena, placed, taken.count);
    for (size_t i = 0; i < taken.count; i++) {
        placed[count] = progress->hypotheses.items[taken.items[i]];
        bb_release(progress, placed[count]);
        count += !is_claimed(progress, placed[count]) && bb_hypothesis_place(search, placed[count]);
    }
    BB_TRY(bb_verify(search, placed, count, FINE_PIXELS, &progress->doubts));
    return take_in_findings(progress);
}

static bool is_void(const void *context, const bb_task *task) {
    const bb_progress *progress = context;
    if (task->kind != BB_ARRANGE && task->kind != BB_DESCRIBE && task->kind != BB_CLOSER)
        return false;
    const bb_mapped_seed *seed = &progress->seeds.items[task->subject];
    return seed->claimed || seed->replaced || (task->kind == BB_CLOSER && bb_has_looked_around(progress, seed));
}

static bb_status (*const TASKS[BB_TASK_KINDS])(bb_progress *) = {
    [BB_SURVEY] = bb_survey,   [BB_CLOSER] = bb_look_closer,      [BB_SURROUND] = bb_surround, [BB_SLIDE] = bb_slide,
    [BB_ARRANGE] = bb_arrange, [BB_DESCRIBE] = bb_describe_seeds, [BB_VERIFY] = verify};

/* The boards of one frame share its blur, its light and mostly its range, so where all that were found are plain, a
 * hard one is less likely. */
static float least_worth(const bb_findings *findings) {
    double lowest = findings->count ? INFINITY : 0;
    for (size_t i = 0; i < findings->count; i++)
        lowest = fmin(lowest, findings->items[i].score);
    return LEAST_WORTH + EASE * (float)bb_clamp(lowest / EASY_SCORE - 1, 0, 1);
}

/* A camera is mostly pointed at a board, and the first one found leads to its neighbours. So a search that has none
 * when it should end goes on to tasks of less worth, on a credit that grows with the area surveyed. */
static bb_status start_batch(bb_progress *progress, double credit, bb_task_kind *kind) {
    bb_agenda *agenda = &progress->agenda;
    BB_TRY(bb_agenda_start_batch(agenda, least_worth(progress->search->findings), kind));
    if (*kind == BB_TASK_KINDS && progress->search->findings->count == 0 && credit > 0) {
        BB_TRY(bb_agenda_start_batch(agenda, LAST_RESORT_WORTH, kind));
        agenda->allowance = credit / 2;
    }
    return BB_OK;
}

/* Under a deadline a batch is kept to a share of the time that is left, going by how long the last of its kind took. */
static bb_status serve(bb_progress *progress, double credit) {
    bb_deadline *deadline = progress->search->deadline;
    bb_agenda *agenda = &progress->agenda;
    double paces[BB_TASK_KINDS]; /* real time over nominal cost */
    for (int kind = 0; kind < BB_TASK_KINDS; kind++)
        paces[kind] = kind == BB_VERIFY ? FIRST_VERIFY_PACE : 1;
    for (;;) {
        bb_task_kind kind;
        BB_TRY(start_batch(progress, credit, &kind));
        bb_statistics_lap(progress->search->statistics, "seconds.plan");
        if (kind == BB_TASK_KINDS)
            return BB_OK;
        const double start = bb_clock();
        deadline->missed = start >= deadline->time;
        if (deadline->missed)
            return BB_OK;
        const bool on_credit = isfinite(agenda->allowance);
        agenda->allowance = fmin(agenda->allowance, 1e3 * DEADLINE_SHARE * (deadline->time - start) / paces[kind]);
        BB_TRY(TASKS[kind](progress));
        paces[kind] = 1e3 * (bb_clock() - start + 1e-6) / (agenda->spent + agenda->costs[kind]);
        credit += on_credit ? -(agenda->spent + BATCH_COST) : 0;
    }
}

bb_status bb_search_surveyed(const bb_search *search, bb_survey_plan survey) {
    const int width = search->pyramid->width, height = search->pyramid->height;
    bb_progress progress = {.search = search, .findings_seen = search->findings->added};
    BB_TRY(bb_seed_map_open(search->arena, width, height, &progress.seeds));
    BB_TRY(bb_agenda_open(search->arena, width, height, search->gallery->board_count, &progress.agenda));
    progress.agenda.is_void = is_void;
    progress.agenda.context = &progress;
    BB_TRY(bb_take_in_survey(&progress, survey));
    return serve(&progress, LEAST_PATIENCE + PATIENCE * AREA_COST * (double)survey.areas.count);
}

bb_status bb_search_whole(const bb_search *search) {
    bb_survey_plan survey;
    BB_TRY(bb_begin_survey(search, 0, search->pyramid->height, &survey));
    return bb_search_surveyed(search, survey);
}
