/* The one queue of the search's work, served best first and in batches of one kind.
 *
 * A task's priority is the log of the boards that it is expected to yield in a millisecond. Its chance falls with each
 * failure of its kind in its place, so every board gets the work that it needs and an unknown one is soon left alone.
 */
#pragma once

#include "base/arena.h"
#include "features/ellipse.h"

typedef enum {
    BB_SURVEY,
    BB_HASH,
    BB_DESCRIBE,
    BB_CLOSER,
    BB_SURROUND,
    BB_TEMPLATES,
    BB_VERIFY,
    BB_TASK_KINDS
} bb_task_kind;

typedef struct {
    bb_task_kind kind;
    int subject;                  /* index of an area, a seed, a kept finding or a hypothesis */
    float chance;                 /* its log, before any failure in its place */
    float x, y, reach_x, reach_y; /* its place in the image; with no reach, it has none */
    float priority;               /* the agenda's own */
} bb_task;

typedef struct {
    float penalties[BB_TASK_KINDS], boost; /* nats */
    int holds;
} bb_place_record;

typedef struct {
    bb_arena *arena;
    bb_task *tasks;
    size_t count, capacity;
    size_t active;           /* those after these have too low a priority, and are not rated again */
    bool stirred;            /* until something may have raised it */
    size_t next, end;        /* the present batch's tasks that are yet to be offered */
    float least;             /* the priority that they still need */
    double spent, allowance; /* milliseconds that it has cost, and may; the caller sets the latter */
    double costs[BB_TASK_KINDS];
    float yields[BB_TASK_KINDS]; /* the priority of a task that is sure of its board */
    /* Where look-ups yield far less than they promised, the image is full of unknown boards, and every seed's chances
     * are lowered by the discount. */
    float expected, discount;
    int holds; /* of all places */
    bb_place_record *places;
    int columns, rows;
    /* Whether a task has become pointless. */
    bool (*is_void)(const void *context, const bb_task *task);
    const void *context;
} bb_agenda;

/* The caller then sets `is_void` and `context`. */
bb_status bb_agenda_open(bb_arena *arena, int width, int height, size_t boards, bb_agenda *agenda);

/* Leaves out a task that could never be worth doing. */
bb_status bb_agenda_add(bb_agenda *agenda, bb_task task);

/* A task whose place is the surroundings of an ellipse. */
bb_task bb_task_at(bb_task_kind kind, int subject, float chance, const bb_ellipse *ellipse);

/* Starts a batch with the best task. Its kind is BB_TASK_KINDS if no task has a priority of `least`. */
bb_status bb_agenda_start_batch(bb_agenda *agenda, float least, bb_task_kind *kind);

/* The subject of the batch's next task, or -1. It is booked as a failure at once, which spreads a batch over the image.
 */
int bb_agenda_take(bb_agenda *agenda);

/* An outline is a convex quadrilateral, clockwise in the image. */
typedef struct {
    double corners[4][2];
} bb_outline;

/* Holds back the work on seeds within an outline, or with a `change` of -1 lets it go on. */
void bb_agenda_hold(bb_agenda *agenda, const bb_outline *outline, int change);
bool bb_agenda_is_held(const bb_agenda *agenda, double x, double y);

/* Raises the odds within an outline and forgets the failures there, once for each place. */
void bb_agenda_boost(bb_agenda *agenda, const bb_outline *outline);

/* Forgets a share of the failures in a box of pixels, where there is something new to try. */
void bb_agenda_forgive(bb_agenda *agenda, bb_region box);
