/* The one place that decides whether more work is worth it. */
#pragma once

#include "search/finding.h"
#include "search/schedule/agenda.h"

typedef struct {
    double credit;               /* nominal milliseconds that may still go on tasks of less worth */
    double spent;                /* in all */
    bool is_on_credit;           /* whether the present batch is on that credit */
    bool has_all_octaves;        /* false if small boards are given up */
    double start;                /* of the present batch, on bb_clock */
    double paces[BB_TASK_KINDS]; /* real time over nominal cost, which matters only under a deadline */
} bb_search_effort;

bb_search_effort bb_effort_for(size_t surveyed_areas, bool has_all_octaves);

/* Starts the agenda's next batch. Its kind is BB_TASK_KINDS if the search should end. */
bb_status bb_start_worthwhile_batch(const bb_search *search, bb_search_effort *effort, bb_agenda *agenda,
                                    bb_task_kind *kind);
void bb_end_batch(const bb_agenda *agenda, bb_task_kind kind, bb_search_effort *effort);
