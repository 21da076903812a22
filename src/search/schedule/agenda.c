#include "search/schedule/agenda.h"

#include "base/sort.h"
#include "search/schedule/constants.h"

enum { PLACE_SIDE = 16 }; /* pixels */
#define HELD (-INFINITY)  /* the priority of a task that waits for a hypothesis in its place */

/* What a failure of each kind takes from the log-chance of each kind in its place, for each unit of its own chance. */
static const float PENALTIES[BB_TASK_KINDS][BB_TASK_KINDS] = {
    [BB_HASH] = {[BB_HASH] = OWN_PENALTY,
                 [BB_DESCRIBE] = OTHER_PENALTY,
                 [BB_CLOSER] = OTHER_PENALTY,
                 [BB_VERIFY] = LATER_PENALTY},
    [BB_DESCRIBE] = {[BB_HASH] = OTHER_PENALTY, [BB_DESCRIBE] = OWN_PENALTY, [BB_CLOSER] = OTHER_PENALTY},
    [BB_VERIFY] = {[BB_VERIFY] = VERIFY_PENALTY}};

typedef struct {
    int left, top, right, bottom; /* inclusive */
} span;

bb_status bb_agenda_open(bb_arena *arena, int width, int height, size_t boards, bb_agenda *agenda) {
    *agenda = (bb_agenda){.arena = arena,
                          .columns = width / PLACE_SIDE + 1,
                          .rows = height / PLACE_SIDE + 1,
                          .costs = {[BB_SURVEY] = AREA_COST,
                                    [BB_HASH] = HASH_COST + HASH_COST_PER_BOARD * (double)boards,
                                    [BB_DESCRIBE] = DESCRIBE_COST + DESCRIBE_COST_PER_BOARD * (double)boards,
                                    [BB_CLOSER] = 2 * AREA_COST,
                                    [BB_SURROUND] = SURROUND_COST,
                                    [BB_TEMPLATES] = TEMPLATE_COST + TEMPLATE_COST_PER_BOARD * (double)boards,
                                    [BB_VERIFY] = VERIFY_COST}};
    for (int kind = 0; kind < BB_TASK_KINDS; kind++)
        agenda->yields[kind] = -(float)log(agenda->costs[kind]);
    BB_NEW(arena, agenda->places, (size_t)agenda->columns * agenda->rows);
    return BB_OK;
}

bb_status bb_agenda_add(bb_agenda *agenda, bb_task task) {
    if (!(agenda->yields[task.kind] + task.chance + SURROUND_BOOST >= LEAST_PRIORITY))
        return BB_OK;
    BB_RESERVE(agenda->arena, agenda->tasks, agenda->count, agenda->capacity, 1);
    agenda->tasks[agenda->count++] = agenda->tasks[agenda->active];
    agenda->tasks[agenda->active++] = task;
    return BB_OK;
}

bb_task bb_task_at(bb_task_kind kind, int subject, float chance, const bb_ellipse *e) {
    return (bb_task){kind,
                     subject,
                     chance,
                     e->x,
                     e->y,
                     PLACE_PIXELS + PLACE_SIGMAS * sqrtf(e->xx),
                     PLACE_PIXELS + PLACE_SIGMAS * sqrtf(e->yy),
                     0};
}

static int place_along(double pixel, int places) { return (int)bb_clamp(pixel / PLACE_SIDE, 0, places - 1); }

static span span_of(const bb_agenda *agenda, double left, double top, double right, double bottom) {
    return (span){place_along(left, agenda->columns), place_along(top, agenda->rows),
                  place_along(right, agenda->columns), place_along(bottom, agenda->rows)};
}

static bb_place_record *place_at(const bb_agenda *agenda, int column, int row) {
    return &agenda->places[(size_t)row * agenda->columns + column];
}

static const bb_place_record *record_of(const bb_agenda *agenda, const bb_task *task) {
    static const bb_place_record NOWHERE;
    return task->reach_x > 0
               ? place_at(agenda, place_along(task->x, agenda->columns), place_along(task->y, agenda->rows))
               : &NOWHERE;
}

/* A hypothesis's chance is given as odds, so that no number of failures beside it can sink one that is sure. */
static float priority_of(const bb_agenda *agenda, const bb_task *task) {
    const bb_place_record *place = record_of(agenda, task);
    const float yield = agenda->yields[task->kind], penalty = place->penalties[task->kind];
    if (task->kind == BB_VERIFY)
        return place->holds && task->chance < CONVINCING_ODDS ? HELD : yield + BB_MIN(task->chance - penalty, 0);
    const float best = task->kind == BB_CLOSER ? BEST_CLOSER_CHANCE : BEST_CHANCE;
    const float discount = place->boost > 0 ? 0 : agenda->discount;
    return place->holds ? HELD : yield + BB_MIN(task->chance + place->boost, best) - penalty - discount;
}

/* Drops the tasks that are done or void, sets aside those of too low a priority, and returns the best of the rest. */
static bb_task rate_all(bb_agenda *agenda, float least) {
    bb_task best = {.kind = BB_TASK_KINDS, .priority = least}, *tasks = agenda->tasks;
    if (agenda->stirred || least < LEAST_PRIORITY)
        agenda->active = agenda->count;
    agenda->stirred = false;
    for (size_t i = 0; i < agenda->active;) {
        bb_task task = tasks[i];
        task.priority = task.kind == BB_TASK_KINDS ? INFINITY : priority_of(agenda, &task);
        const bool waits = task.priority != HELD && task.priority < BB_MIN(least, LEAST_PRIORITY);
        if (waits || task.kind == BB_TASK_KINDS ||
            (task.priority >= least && agenda->is_void(agenda->context, &task))) {
            tasks[i] = tasks[--agenda->active];
            tasks[agenda->active] = waits ? task : tasks[--agenda->count];
            continue;
        }
        best = task.priority > best.priority ? task : best;
        tasks[i++].priority = task.priority;
    }
    return best;
}

bb_status bb_agenda_start_batch(bb_agenda *agenda, float least, bb_task_kind *kind) {
    const bb_task best = rate_all(agenda, least);
    *kind = best.kind;
    agenda->least = fmaxf(best.priority - BATCH_SPAN, least);
    agenda->spent = 0;
    agenda->allowance = INFINITY;
    agenda->next = agenda->end = 0;
    for (size_t i = 0; i < agenda->active; i++) {
        const bb_task task = agenda->tasks[i];
        if (task.kind == best.kind && task.priority >= agenda->least) {
            agenda->tasks[i] = agenda->tasks[agenda->end];
            agenda->tasks[agenda->end++] = task;
        }
    }
    uint64_t *keys;
    BB_NEW(agenda->arena, keys, agenda->end);
    for (size_t i = 0; i < agenda->end; i++) { /* among tasks that are all but sure, the surer still go first */
        const bb_task *task = &agenda->tasks[i];
        keys[i] = bb_descending_key(task->priority - least + (float)bb_clamp(task->chance, 0, 50));
    }
    return bb_sort_by_key(agenda->tasks, agenda->end, sizeof *agenda->tasks, keys);
}

/* A task that was unlikely to succeed says little of the others around it. */
static void book_failure(bb_agenda *agenda, const bb_task *task) {
    const float chance =
        task->kind == BB_VERIFY ? 1 : expf(BB_MIN(task->chance + record_of(agenda, task)->boost, BEST_CHANCE));
    agenda->expected += task->kind == BB_HASH ? chance : 0;
    const span s = span_of(agenda, task->x - task->reach_x, task->y - task->reach_y, task->x + task->reach_x,
                           task->y + task->reach_y);
    for (int row = s.top; row <= s.bottom; row++)
        for (int column = s.left; column <= s.right; column++)
            for (int kind = 0; kind < BB_TASK_KINDS; kind++)
                place_at(agenda, column, row)->penalties[kind] += chance * PENALTIES[task->kind][kind];
}

int bb_agenda_take(bb_agenda *agenda) {
    while (agenda->next < agenda->end && agenda->spent < agenda->allowance) {
        bb_task *task = &agenda->tasks[agenda->next++];
        if (priority_of(agenda, task) < agenda->least || agenda->is_void(agenda->context, task))
            continue;
        book_failure(agenda, task);
        agenda->spent += agenda->costs[task->kind];
        task->kind = BB_TASK_KINDS;
        return task->subject;
    }
    return -1;
}

static bool encloses(const bb_outline *outline, double x, double y) {
    for (int i = 0; i < 4; i++) {
        const double *from = outline->corners[i], *to = outline->corners[(i + 1) % 4];
        if ((to[0] - from[0]) * (y - from[1]) < (to[1] - from[1]) * (x - from[0]))
            return false;
    }
    return true;
}

static void change_within(bb_agenda *agenda, const bb_outline *outline, int holds, bool boost) {
    double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
    for (int i = 0; i < 8; i++) {
        low[i % 2] = fmin(low[i % 2], outline->corners[i / 2][i % 2]);
        high[i % 2] = fmax(high[i % 2], outline->corners[i / 2][i % 2]);
    }
    const span s = span_of(agenda, low[0], low[1], high[0], high[1]);
    for (int row = s.top; row <= s.bottom; row++) {
        for (int column = s.left; column <= s.right; column++) {
            bb_place_record *place = place_at(agenda, column, row);
            if (!encloses(outline, (column + 0.5) * PLACE_SIDE, (row + 0.5) * PLACE_SIDE))
                continue;
            place->holds += holds;
            if (boost && place->boost == 0)
                *place = (bb_place_record){.boost = SURROUND_BOOST, .holds = place->holds};
        }
    }
}

void bb_agenda_hold(bb_agenda *agenda, const bb_outline *outline, int change) {
    agenda->holds += change;
    change_within(agenda, outline, change, false);
}

bool bb_agenda_is_held(const bb_agenda *agenda, double x, double y) {
    return place_at(agenda, place_along(x, agenda->columns), place_along(y, agenda->rows))->holds > 0;
}

void bb_agenda_boost(bb_agenda *agenda, const bb_outline *outline) {
    agenda->stirred = true;
    change_within(agenda, outline, 0, true);
}

void bb_agenda_forgive(bb_agenda *agenda, bb_region box) {
    agenda->stirred = true;
    const double half = PLACE_SIDE / 2.0; /* so that each place belongs to one of two boxes that touch */
    const span s = span_of(agenda, box.x + half, box.y + half, box.x + box.width - half, box.y + box.height - half);
    for (int row = s.top; row <= s.bottom; row++)
        for (int column = s.left; column <= s.right; column++)
            for (int kind = 0; kind < BB_TASK_KINDS; kind++)
                place_at(agenda, column, row)->penalties[kind] *= 0.5F;
}
