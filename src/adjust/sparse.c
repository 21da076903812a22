#include "adjust/sparse.h"

#include <stdlib.h>
#include <string.h>

#include "geometry/linear.h"

enum { MOST_BLOCKS = 3000000 }; /* 864 MB */
#define WAITING SIZE_MAX        /* the place of a variable that has none yet */

typedef struct {
    size_t *items;
    size_t count, capacity;
} neighbours;

typedef struct {
    bb_arena *arena;
    const bb_stage *stages;
    neighbours *of; /* each variable's, among those that are still waiting */
    size_t *marks, mark, blocks;
} elimination;

/* Adds `others` to a variable's neighbours, and drops `gone` and any repeats. */
static bb_status merge(elimination *e, size_t variable, size_t gone, const size_t *others, size_t count) {
    neighbours *own = &e->of[variable];
    BB_RESERVE(e->arena, own->items, own->count, own->capacity, count);
    const size_t before = own->count;
    e->marks[variable] = e->marks[gone] = ++e->mark;
    own->count = 0;
    for (size_t i = 0; i < before + count; i++) {
        const size_t other = i < before ? own->items[i] : others[i - before];
        if (e->marks[other] != e->mark)
            own->items[own->count++] = other;
        e->marks[other] = e->mark;
    }
    return BB_OK;
}

static bb_status link_all(elimination *e, size_t count, const bb_link *links, size_t link_count) {
    BB_NEW(e->arena, e->of, count);
    BB_NEW(e->arena, e->marks, count);
    for (size_t i = 0; i < 2 * link_count; i++) {
        const bb_link link = links[i / 2];
        neighbours *own = &e->of[i % 2 ? link.a : link.b];
        if (e->stages[own - e->of] == BB_STAGE_LAST)
            continue;
        BB_RESERVE(e->arena, own->items, own->count, own->capacity, 1);
        own->items[own->count++] = i % 2 ? link.b : link.a;
    }
    for (size_t v = 0; v < count; v++)
        BB_TRY(merge(e, v, v, NULL, 0));
    return BB_OK;
}

/* Its neighbours become each other's. */
static bb_status eliminate_variable(elimination *e, size_t variable) {
    const neighbours own = e->of[variable];
    if ((e->blocks += own.count + 1) > MOST_BLOCKS)
        return BB_FAIL(BB_ERROR_LIMIT, "the boards and photographs are too many to fit at once: use fewer photographs");
    for (size_t i = 0; i < own.count; i++)
        if (e->stages[own.items[i]] != BB_STAGE_LAST)
            BB_TRY(merge(e, own.items[i], variable, own.items, own.count));
    return BB_OK;
}

/* By minimum degree, which keeps the factor sparse. */
static bb_status choose_order(elimination *e, bb_sparse *m) {
    size_t placed = 0;
    for (size_t v = 0; v < m->count; v++)
        m->place[v] = WAITING;
    for (bb_stage stage = BB_STAGE_FIRST; stage <= BB_STAGE_LAST;) {
        size_t least = SIZE_MAX;
        for (size_t v = 0; v < m->count; v++)
            if (m->place[v] == WAITING && e->stages[v] == stage)
                least = BB_MIN(least, e->of[v].count);
        for (size_t v = 0; v < m->count; v++) {
            if (m->place[v] == WAITING && e->stages[v] == stage && e->of[v].count <= least) {
                m->order[m->place[v] = placed++] = v;
                BB_TRY(eliminate_variable(e, v));
            }
        }
        stage += least == SIZE_MAX;
    }
    return BB_OK;
}

static int ascending(const void *a, const void *b) { return BB_COMPARE(*(const size_t *)a, *(const size_t *)b); }

static bb_status lay_out(bb_arena *arena, const elimination *e, bb_sparse *m) {
    for (size_t p = 0; p < m->count; p++)
        m->starts[p + 1] =
            m->starts[p] + (e->stages[m->order[p]] == BB_STAGE_LAST ? m->count - p : e->of[m->order[p]].count + 1);
    BB_NEW(arena, m->rows, m->starts[m->count]);
    BB_NEW(arena, m->blocks, m->starts[m->count]);
    for (size_t p = 0; p < m->count; p++) {
        const neighbours *own = &e->of[m->order[p]];
        size_t *rows = m->rows + m->starts[p];
        for (size_t i = 0; i < m->starts[p + 1] - m->starts[p]; i++)
            rows[i] = i > 0 && i <= own->count ? m->place[own->items[i - 1]] : p + i;
        qsort(rows + 1, own->count, sizeof *rows, ascending);
    }
    return BB_OK;
}

bb_status bb_sparse_open(bb_arena *arena, const bb_stage *stages, size_t count, const bb_link *links, size_t link_count,
                         bb_sparse *matrix) {
    *matrix = (bb_sparse){.count = count};
    BB_NEW(arena, matrix->order, count);
    BB_NEW(arena, matrix->place, count);
    BB_NEW(arena, matrix->starts, count + 1);
    bb_arena scratch = {0};
    elimination e = {.arena = &scratch, .stages = stages};
    bb_status status = link_all(&e, count, links, link_count);
    status = status == BB_OK ? choose_order(&e, matrix) : status;
    status = status == BB_OK ? lay_out(arena, &e, matrix) : status;
    bb_arena_free(&scratch);
    return status;
}

void bb_sparse_clear(bb_sparse *matrix) {
    memset(matrix->blocks, 0, matrix->starts[matrix->count] * sizeof *matrix->blocks);
}

void bb_sparse_add(bb_sparse *m, size_t a, size_t b, const double block[36]) {
    const size_t row = BB_MAX(m->place[a], m->place[b]), column = BB_MIN(m->place[a], m->place[b]);
    const size_t *found =
        bsearch(&row, m->rows + m->starts[column], m->starts[column + 1] - m->starts[column], sizeof row, ascending);
    double *target = m->blocks[found - m->rows];
    for (int i = 0; i < 36; i++)
        target[i] += block[row == m->place[a] ? i : i % 6 * 6 + i / 6];
}

/* target -= a b */
static void subtract_product(const double *restrict a, const double *restrict b, double *restrict target) {
    for (int row = 0; row < 6; row++)
        for (int k = 0; k < 6; k++)
            for (int column = 0; column < 6; column++)
                target[6 * row + column] -= a[6 * row + k] * b[6 * k + column];
}

bool bb_sparse_eliminate(bb_sparse *m, size_t end) {
    for (size_t p = 0; p < end; p++) {
        const size_t first = m->starts[p], last = m->starts[p + 1];
        if (!bb_cholesky(m->blocks[first], 6))
            return false;
        for (size_t i = first + 1; i < last; i++)
            for (size_t row = 0; row < 6; row++)
                bb_whiten(m->blocks[first], 6, m->blocks[i] + 6 * row);
        for (size_t j = first + 1; j < last; j++) {
            double transposed[36];
            bb_transpose(m->blocks[j], 6, 6, transposed);
            for (size_t i = j, at = m->starts[m->rows[j]]; i < last; i++) {
                while (m->rows[at] != m->rows[i])
                    at++;
                subtract_product(m->blocks[i], transposed, m->blocks[at]);
            }
        }
    }
    return true;
}

void bb_sparse_solve(const bb_sparse *factor, double (*x)[6]) {
    for (size_t p = 0; p < factor->count; p++) {
        double *own = x[factor->order[p]];
        bb_whiten(factor->blocks[factor->starts[p]], 6, own);
        for (size_t i = factor->starts[p] + 1; i < factor->starts[p + 1]; i++)
            for (int k = 0; k < 36; k++)
                x[factor->order[factor->rows[i]]][k / 6] -= factor->blocks[i][k] * own[k % 6];
    }
    for (size_t p = factor->count; p-- > 0;) {
        double *own = x[factor->order[p]];
        for (size_t i = factor->starts[p] + 1; i < factor->starts[p + 1]; i++)
            for (int k = 0; k < 36; k++)
                own[k % 6] -= factor->blocks[i][k] * x[factor->order[factor->rows[i]]][k / 6];
        bb_back_substitute(factor->blocks[factor->starts[p]], 6, own);
    }
}

/* The next place whose column has something of this one's; `count` if none has. */
static size_t parent_of(const bb_sparse *m, size_t p) {
    return m->starts[p + 1] - m->starts[p] > 1 ? m->rows[m->starts[p] + 1] : m->count;
}

/* A variable's six columns of L^-1. They are zero but at its ancestors. */
typedef struct {
    size_t *places, count;
    double (*blocks)[36];
} inverse_columns;

static bb_status invert_columns(bb_arena *arena, const bb_sparse *m, size_t variable, size_t *slots,
                                inverse_columns *y) {
    for (size_t p = m->place[variable]; p < m->count; p = parent_of(m, p))
        slots[p] = y->count++;
    BB_NEW(arena, y->places, y->count);
    BB_NEW(arena, y->blocks, y->count);
    for (size_t k = 0; k < 6; k++)
        y->blocks[0][7 * k] = 1;
    for (size_t p = m->place[variable]; p < m->count; p = parent_of(m, p)) {
        double columns[36], *own = y->blocks[slots[p]];
        y->places[slots[p]] = p;
        bb_transpose(own, 6, 6, columns);
        for (size_t k = 0; k < 6; k++)
            bb_whiten(m->blocks[m->starts[p]], 6, columns + 6 * k);
        bb_transpose(columns, 6, 6, own);
        for (size_t i = m->starts[p] + 1; i < m->starts[p + 1]; i++)
            subtract_product(m->blocks[i], own, y->blocks[slots[m->rows[i]]]);
    }
    return BB_OK;
}

/* The inverse is L^-T L^-1, and two variables share their last ancestors. */
static bb_status covariance_of(bb_arena *arena, const bb_sparse *m, const size_t *variables, size_t count,
                               double *covariance) {
    inverse_columns *y;
    size_t *slots;
    BB_NEW(arena, y, count);
    BB_NEW(arena, slots, m->count);
    for (size_t a = 0; a < count; a++) {
        BB_TRY(invert_columns(arena, m, variables[a], slots, &y[a]));
        for (size_t b = 0; b <= a; b++) {
            double negated[36] = {0}, transposed[36];
            for (size_t i = y[a].count, j = y[b].count; i-- > 0 && j-- > 0 && y[a].places[i] == y[b].places[j];) {
                bb_transpose(y[a].blocks[i], 6, 6, transposed);
                subtract_product(transposed, y[b].blocks[j], negated);
            }
            for (size_t k = 0; k < 36; k++)
                covariance[(6 * a + k / 6) * 6 * count + 6 * b + k % 6] =
                    covariance[(6 * b + k % 6) * 6 * count + 6 * a + k / 6] = -negated[k];
        }
    }
    return BB_OK;
}

bb_status bb_sparse_covariance(const bb_sparse *factor, const size_t *variables, size_t count, double *covariance) {
    bb_arena arena = {0};
    const bb_status status = covariance_of(&arena, factor, variables, count, covariance);
    bb_arena_free(&arena);
    return status;
}
