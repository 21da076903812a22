/* The scheduler alone, with tasks that do nothing. */
#include "search/schedule/agenda.h"
#include "search/schedule/constants.h"
#include "search/schedule/effort.h"
#include "support.h"

static const bb_outline CORNER = {{{0, 0}, {200, 0}, {200, 200}, {0, 200}}};
static bb_arena arena;
static int void_subject = -1;

static bool is_void(const void *context, const bb_task *task) {
    (void)context;
    return task->subject == void_subject;
}

static bb_agenda opened(void) {
    bb_agenda agenda;
    CHECK_OK(bb_agenda_open(&arena, 2000, 2000, 50, &agenda));
    agenda.is_void = is_void;
    return agenda;
}

/* With this priority, until something fails beside it. */
static void add(bb_agenda *agenda, bb_task_kind kind, int subject, float priority, float x, float y) {
    const bb_ellipse seed = {x, y, 4, 0, 4, 1};
    CHECK_OK(bb_agenda_add(agenda, bb_task_at(kind, subject, priority - agenda->yields[kind], &seed)));
}

/* Returns how many tasks there were. `subjects` may be NULL. */
static int serve_all(bb_agenda *agenda, float least, int *subjects) {
    for (int count = 0;;) {
        bb_task_kind kind;
        CHECK_OK(bb_agenda_start_batch(agenda, least, &kind));
        if (kind == BB_TASK_KINDS)
            return count;
        for (int subject; (subject = bb_agenda_take(agenda)) >= 0; count++)
            if (subjects)
                subjects[count] = subject;
    }
}

static void the_best_go_first_in_batches_of_one_kind(void) {
    bb_agenda agenda = opened();
    int subjects[6];
    add(&agenda, BB_HASH, 3, -1.5F, 100, 100);
    add(&agenda, BB_DESCRIBE, 2, 1, 300, 100);
    add(&agenda, BB_HASH, 1, 0, 500, 100); /* it shares the best one's batch */
    add(&agenda, BB_HASH, 0, 2, 700, 100);
    add(&agenda, BB_HASH, void_subject = 4, 1.5F, 900, 100);
    add(&agenda, BB_HASH, 5, LEAST_PRIORITY - 0.5F, 1100, 100);
    CHECK(serve_all(&agenda, LEAST_PRIORITY, subjects) == 4);
    for (int i = 0; i < 4; i++)
        CHECK(subjects[i] == i);
    CHECK(serve_all(&agenda, LAST_RESORT_PRIORITY, subjects) == 1 && subjects[0] == 5);
    void_subject = -1;
}

static void a_batch_keeps_to_its_allowance(void) {
    bb_agenda agenda = opened();
    bb_task_kind kind;
    for (int i = 0; i < 10; i++)
        add(&agenda, BB_DESCRIBE, i, 0, 100 + 150 * (float)i, 100);
    CHECK_OK(bb_agenda_start_batch(&agenda, LEAST_PRIORITY, &kind));
    agenda.allowance = 2.5 * agenda.costs[BB_DESCRIBE];
    for (int i = 0; i < 4; i++)
        CHECK((bb_agenda_take(&agenda) >= 0) == (i < 3));
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) == 7);
}

static void failures_end_the_work_in_a_place_until_it_is_forgiven_or_boosted(void) {
    bb_agenda agenda = opened();
    for (int i = 0; i < 50; i++)
        add(&agenda, BB_DESCRIBE, i, 1, 100, 100);
    const int tried = serve_all(&agenda, LEAST_PRIORITY, NULL);
    CHECK(tried >= 2 && tried <= 5);
    bb_agenda_forgive(&agenda, (bb_region){0, 0, 200, 200});
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) > 0);
    bb_agenda_boost(&agenda, &CORNER);
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) >= tried);
    bb_agenda_boost(&agenda, &CORNER);
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) == 0);
}

static void a_hold_stops_all_but_convincing_hypotheses(void) {
    bb_agenda agenda = opened();
    int subjects[3];
    bb_agenda_hold(&agenda, &CORNER, 1);
    add(&agenda, BB_HASH, 0, 2, 100, 100);
    add(&agenda, BB_VERIFY, 1, 0, 40, 40);
    add(&agenda, BB_VERIFY, 2, 10, 160, 160);
    CHECK(serve_all(&agenda, LEAST_PRIORITY, subjects) == 1 && subjects[0] == 2);
    bb_agenda_hold(&agenda, &CORNER, -1);
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) == 2);
}

/* As a search of so many pixels a side does, while it finds nothing. */
static int serve_worthwhile(bb_agenda *agenda, int side, bb_search_effort *effort) {
    const bb_search search = {.pyramid = &(bb_pyramid){.width = side, .height = side},
                              .findings = &(bb_findings){0},
                              .budget = &(bb_budget){0},
                              .deadline = &(bb_deadline){.time = INFINITY}};
    *effort = bb_effort_for(0, true);
    for (int count = 0;;) {
        bb_task_kind kind;
        CHECK_OK(bb_start_worthwhile_batch(&search, effort, agenda, &kind));
        if (kind == BB_TASK_KINDS)
            return count;
        while (bb_agenda_take(agenda) >= 0)
            count++;
        bb_end_batch(agenda, kind, effort);
    }
}

static void endless_promise_gets_bounded_work(void) {
    bb_agenda agenda = opened();
    bb_search_effort effort;
    for (int i = 0; i < 20000; i++)
        add(&agenda, BB_VERIFY, i, 1e5F, 100, 100);
    CHECK(serve_worthwhile(&agenda, 100, &effort) < 20000);
    CHECK(fabs(effort.spent - (WORK_A_VIEW + 0.01 * WORK_A_MEGAPIXEL)) < 1);
}

/* How many costly tasks are done in one place, after so many look-ups have failed in others. */
static int described_after(int failures) {
    bb_agenda agenda = opened();
    for (int i = 0; i < failures; i++) {
        const int column = i % 20, row = i / 20;
        add(&agenda, BB_HASH, i, 4, 300 + 80 * (float)column, 300 + 80 * (float)row);
    }
    CHECK(serve_all(&agenda, LEAST_PRIORITY, NULL) == failures);
    for (int i = 0; i < 50; i++)
        add(&agenda, BB_DESCRIBE, i, 0, 100, 100);
    return serve_worthwhile(&agenda, 2000, &(bb_search_effort){0});
}

int main(void) {
    the_best_go_first_in_batches_of_one_kind();
    a_batch_keeps_to_its_allowance();
    failures_end_the_work_in_a_place_until_it_is_forgiven_or_boosted();
    a_hold_stops_all_but_convincing_hypotheses();
    endless_promise_gets_bounded_work();
    CHECK(2 * described_after(400) < described_after(10)); /* an image full of unknown boards is soon left alone */
    bb_arena_free(&arena);
}
