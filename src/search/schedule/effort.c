#include "search/schedule/effort.h"

#include "search/schedule/constants.h"

bb_search_effort bb_effort_for(size_t surveyed_areas, bool has_all_octaves) {
    bb_search_effort effort = {LEAST_PATIENCE + AREA_COST * (double)surveyed_areas, .has_all_octaves = has_all_octaves};
    for (int kind = 0; kind < BB_TASK_KINDS; kind++)
        effort.paces[kind] = kind == BB_VERIFY ? FIRST_VERIFY_PACE : 1;
    return effort;
}

/* The boards of one frame share its blur, its light and mostly its range, so where all that were found are plain, a
 * hard one is less likely. That does not follow if the search leaves out octaves that the scores come from. */
static float least_priority(const bb_search *search, bool has_all_octaves) {
    const bb_findings *findings = search->findings;
    double lowest = findings->count && has_all_octaves ? INFINITY : 0;
    for (size_t i = 0; i < findings->count; i++)
        lowest = fmin(lowest, findings->items[i].score);
    return LEAST_PRIORITY + search->budget->ease * (float)bb_clamp(lowest / EASY_SCORE - 1, 0, 1);
}

/* A camera is mostly pointed at a board, so a search that has found none has probably missed one. So has a search that
 * has found a board at the limit of its reach, since only some of those show in the survey. */
static bool has_probably_missed(const bb_findings *findings) {
    bool missed = findings->count == 0;
    for (size_t i = 0; i < findings->count; i++)
        missed |= findings->items[i].radius * sqrt(findings->items[i].visible) < TINY_RADIUS;
    return missed;
}

static double most_work(const bb_search *search) {
    return WORK_A_VIEW + WORK_A_MEGAPIXEL * 1e-6 * search->pyramid->width * search->pyramid->height +
           WORK_A_BOARD * (double)search->findings->count;
}

/* A search that has probably missed a board goes on to tasks of less worth when it should end, on a credit. Under a
 * deadline a batch is kept to a share of the time that is left, going by how long the last of its kind took. */
bb_status bb_start_worthwhile_batch(const bb_search *search, bb_search_effort *effort, bb_agenda *agenda,
                                    bb_task_kind *kind) {
    const float successes = (float)agenda->holds + (float)search->findings->count;
    const float shortfall = agenda->expected / (FREE_FAILURES + FAILURES_PER_SUCCESS * successes);
    agenda->discount = SHORTFALL_DISCOUNT * logf(BB_MAX(shortfall, 1));
    BB_TRY(bb_agenda_start_batch(agenda, least_priority(search, effort->has_all_octaves), kind));
    effort->is_on_credit = *kind == BB_TASK_KINDS && effort->credit > 0 && search->budget->is_thorough &&
                           has_probably_missed(search->findings);
    if (effort->is_on_credit) {
        BB_TRY(bb_agenda_start_batch(agenda, LAST_RESORT_PRIORITY, kind));
        agenda->allowance = effort->credit / 2;
    }
    agenda->allowance = fmin(agenda->allowance, most_work(search) - effort->spent);
    if (agenda->allowance <= 0)
        *kind = BB_TASK_KINDS;
    if (*kind == BB_TASK_KINDS)
        return BB_OK;
    const double left = search->deadline->time - (effort->start = bb_clock());
    agenda->allowance = fmin(agenda->allowance, 1e3 * DEADLINE_SHARE * left / effort->paces[*kind]);
    search->deadline->missed = left <= 0;
    *kind = search->deadline->missed ? BB_TASK_KINDS : *kind;
    return BB_OK;
}

void bb_end_batch(const bb_agenda *agenda, bb_task_kind kind, bb_search_effort *effort) {
    effort->paces[kind] = 1e3 * (bb_clock() - effort->start + 1e-6) / (agenda->spent + agenda->costs[kind]);
    effort->spent += agenda->spent + BATCH_COST;
    effort->credit -= effort->is_on_credit ? agenda->spent + BATCH_COST : 0;
}
