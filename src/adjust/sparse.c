#include "adjust/sparse.h"

#include <stdlib.h>
#include <string.h>

#include "geometry/linear.h"

enum { MOST_ENTRIES = 120000000 }; /* 960 MB */
#define WAITING SIZE_MAX           /* the place of a variable that has none yet */

typedef struct {
    size_t *items;
    size_t count, capacity;
} neighbours;

typedef struct {
    bb_arena *arena;
    const bb_stage *stages;
    const int *sizes;
    neighbours *of; /* each variable's, among those that are still waiting */
    size_t *marks, mark, entries;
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
    for (size_t i = 0; i <= own.count; i++)
        e->entries += (size_t)e->sizes[variable] * (size_t)e->sizes[i < own.count ? own.items[i] : variable];
    if (e->entries > MOST_ENTRIES)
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
    size_t entries = 0;
    for (size_t p = 0; p < m->count; p++) {
        m->firsts[p + 1] = m->firsts[p] + (size_t)e->sizes[m->order[p]];
        m->starts[p + 1] =
            m->starts[p] + (e->stages[m->order[p]] == BB_STAGE_LAST ? m->count - p : e->of[m->order[p]].count + 1);
    }
    BB_NEW(arena, m->rows, m->starts[m->count]);
    BB_NEW(arena, m->blocks, m->starts[m->count] + 1);
    for (size_t p = 0; p < m->count; p++) {
        const neighbours *own = &e->of[m->order[p]];
        size_t *rows = m->rows + m->starts[p];
        for (size_t i = 0; i < m->starts[p + 1] - m->starts[p]; i++) {
            rows[i] = i > 0 && i <= own->count ? m->place[own->items[i - 1]] : p + i;
            entries += (size_t)bb_sparse_size(m, p) * (size_t)bb_sparse_size(m, rows[i]);
        }
        qsort(rows + 1, own->count, sizeof *rows, ascending);
    }
    BB_NEW(arena, m->blocks[0], entries);
    for (size_t p = 0; p < m->count; p++)
        for (size_t i = m->starts[p]; i < m->starts[p + 1]; i++)
            m->blocks[i + 1] = m->blocks[i] + bb_sparse_size(m, p) * bb_sparse_size(m, m->rows[i]);
    return BB_OK;
}

bb_status bb_sparse_open(bb_arena *arena, const bb_stage *stages, const int *sizes, size_t count, const bb_link *links,
                         size_t link_count, bb_sparse *matrix) {
    *matrix = (bb_sparse){.count = count};
    BB_NEW(arena, matrix->order, count);
    BB_NEW(arena, matrix->place, count);
    BB_NEW(arena, matrix->firsts, count + 1);
    BB_NEW(arena, matrix->starts, count + 1);
    bb_arena scratch = {0};
    elimination e = {.arena = &scratch, .stages = stages, .sizes = sizes};
    bb_status status = link_all(&e, count, links, link_count);
    status = status == BB_OK ? choose_order(&e, matrix) : status;
    status = status == BB_OK ? lay_out(arena, &e, matrix) : status;
    bb_arena_free(&scratch);
    return status;
}

void bb_sparse_clear(bb_sparse *m) {
    memset(m->blocks[0], 0, (size_t)(m->blocks[m->starts[m->count]] - m->blocks[0]) * sizeof(double));
}

/* With the steps from one of a's values to the next, and from one of b's. */
static double *block_of(const bb_sparse *m, size_t a, size_t b, int steps[2]) {
    const size_t row = BB_MAX(m->place[a], m->place[b]), column = BB_MIN(m->place[a], m->place[b]);
    const size_t *found =
        bsearch(&row, m->rows + m->starts[column], m->starts[column + 1] - m->starts[column], sizeof row, ascending);
    steps[0] = steps[1] = 1;
    steps[row != m->place[a]] = bb_sparse_size(m, column);
    return found ? m->blocks[found - m->rows] : NULL;
}

bool bb_sparse_has(const bb_sparse *m, size_t a, size_t b) { return block_of(m, a, b, (int[2]){0}) != NULL; }

void bb_sparse_add(bb_sparse *m, size_t a, size_t b, const double *block, int stride) {
    int steps[2];
    double *target = block_of(m, a, b, steps);
    for (int row = 0, rows = bb_sparse_size(m, m->place[a]), columns = bb_sparse_size(m, m->place[b]); row < rows;
         row++)
        for (int column = 0; column < columns; column++)
            target[row * steps[0] + column * steps[1]] += block[row * stride + column];
}

double bb_sparse_at(const bb_sparse *m, size_t a, int row, size_t b, int column) {
    int steps[2];
    const double *block = block_of(m, a, b, steps);
    return block[row * steps[0] + column * steps[1]];
}

static inline void subtract_rows(const double *restrict a, const double *restrict b, int rows, int inner,
                                 const int columns, double *restrict target) {
    for (int row = 0; row < rows; row++, target += columns) {
        double sums[BB_MOST_VALUES];
        for (int column = 0; column < columns; column++)
            sums[column] = target[column];
        for (int k = 0; k < inner; k++)
            for (int column = 0; column < columns; column++)
                sums[column] -= a[row * inner + k] * b[k * columns + column];
        for (int column = 0; column < columns; column++)
            target[column] = sums[column];
    }
}

/* target -= a b. Inlined for the usual widths, so that a row stays in registers. */
__attribute__((flatten)) static void subtract_product(const double *a, const double *b, int rows, int inner,
                                                      int columns, double *target) {
    switch (columns) {
    case 3: subtract_rows(a, b, rows, inner, 3, target); break;
    case 6: subtract_rows(a, b, rows, inner, 6, target); break;
    case 12: subtract_rows(a, b, rows, inner, 12, target); break;
    default: subtract_rows(a, b, rows, inner, columns, target);
    }
}

/* The block of a later column in this row, looking on from `at`. */
static double *seek(const bb_sparse *m, size_t *at, size_t row) {
    while (m->rows[*at] != row)
        ++*at;
    return m->blocks[*at];
}

bool bb_sparse_eliminate(bb_sparse *m, size_t end) {
    for (size_t p = 0; p < end; p++) {
        const size_t first = m->starts[p], last = m->starts[p + 1];
        const int size = bb_sparse_size(m, p);
        if (!bb_cholesky(m->blocks[first], size))
            return false;
        for (double *row = m->blocks[first + 1]; row != m->blocks[last]; row += size)
            bb_whiten(m->blocks[first], size, row);
        for (size_t j = first + 1; j < last; j++) {
            double transposed[BB_MOST_VALUES * BB_MOST_VALUES];
            const int width = bb_sparse_size(m, m->rows[j]);
            bb_transpose(m->blocks[j], width, size, transposed);
            for (size_t i = j, at = m->starts[m->rows[j]]; i < last; i++)
                subtract_product(m->blocks[i], transposed, bb_sparse_size(m, m->rows[i]), size, width,
                                 seek(m, &at, m->rows[i]));
        }
    }
    return true;
}

void bb_sparse_solve(const bb_sparse *m, double *x) {
    for (size_t p = 0; p < m->count; p++) {
        bb_whiten(m->blocks[m->starts[p]], bb_sparse_size(m, p), x + m->firsts[p]);
        for (size_t i = m->starts[p] + 1; i < m->starts[p + 1]; i++)
            subtract_product(m->blocks[i], x + m->firsts[p], bb_sparse_size(m, m->rows[i]), bb_sparse_size(m, p), 1,
                             x + m->firsts[m->rows[i]]);
    }
    for (size_t p = m->count; p-- > 0;) {
        for (size_t i = m->starts[p] + 1; i < m->starts[p + 1]; i++)
            subtract_product(x + m->firsts[m->rows[i]], m->blocks[i], 1, bb_sparse_size(m, m->rows[i]),
                             bb_sparse_size(m, p), x + m->firsts[p]);
        bb_back_substitute(m->blocks[m->starts[p]], bb_sparse_size(m, p), x + m->firsts[p]);
    }
}

/* With D the factor's diagonal block, W the rest of its column times D^-1, and Z the inverse's later columns, the
 * inverse has -Z W below the diagonal and (D D^T)^-1 + W^T Z W on it. */
static void invert_column(bb_sparse *m, size_t p, double *saved) {
    const size_t first = m->starts[p], last = m->starts[p + 1];
    const int size = bb_sparse_size(m, p);
    const size_t entries = (size_t)(m->blocks[last] - m->blocks[first]);
    double *own = m->blocks[first], transposed[BB_MOST_VALUES * BB_MOST_VALUES];
    for (double *row = m->blocks[first + 1]; row != m->blocks[last]; row += size)
        bb_back_substitute(own, size, row);
    memcpy(saved, own, entries * sizeof *own);
    memset(own, 0, entries * sizeof *own);
    for (size_t k = 0; k < (size_t)size; k++) {
        own[k * size + k] = 1;
        bb_solve(saved, size, own + k * size);
    }
    for (size_t j = first + 1; j < last; j++) {
        const int width = bb_sparse_size(m, m->rows[j]);
        for (size_t i = j, at = m->starts[m->rows[j]]; i < last; i++) {
            const double *inverse = seek(m, &at, m->rows[i]);
            const int height = bb_sparse_size(m, m->rows[i]);
            subtract_product(inverse, saved + (m->blocks[j] - own), height, width, size, m->blocks[i]);
            if (i == j)
                continue;
            bb_transpose(inverse, height, width, transposed);
            subtract_product(transposed, saved + (m->blocks[i] - own), width, height, size, m->blocks[j]);
        }
        bb_transpose(saved + (m->blocks[j] - own), width, size, transposed);
        subtract_product(transposed, m->blocks[j], size, width, size, own);
    }
}

bb_status bb_sparse_invert(bb_sparse *m) {
    double *saved = malloc((m->firsts[m->count] + 1) * BB_MOST_VALUES * sizeof *saved);
    if (!saved)
        return BB_OUT_OF_MEMORY();
    for (size_t p = m->count; p-- > 0;)
        invert_column(m, p, saved);
    free(saved);
    return BB_OK;
}

/* The next place whose column has something of this one's; `count` if none has. */
static size_t parent_of(const bb_sparse *m, size_t p) {
    return m->starts[p + 1] - m->starts[p] > 1 ? m->rows[m->starts[p] + 1] : m->count;
}

/* A variable's six columns of L^-1. They are zero but in its ancestors' rows, which alone are kept. */
typedef struct {
    size_t *places, count; /* of each row */
    double (*rows)[6];
} inverse_columns;

static bb_status invert_columns(bb_arena *arena, const bb_sparse *m, size_t variable, size_t *slots,
                                inverse_columns *y) {
    for (size_t p = m->place[variable]; p < m->count; p = parent_of(m, p))
        slots[p] = y->count, y->count += (size_t)bb_sparse_size(m, p);
    BB_NEW(arena, y->places, y->count);
    BB_NEW(arena, y->rows, y->count);
    for (size_t k = 0; k < 6; k++)
        y->rows[k][k] = 1;
    for (size_t p = m->place[variable]; p < m->count; p = parent_of(m, p)) {
        const int size = bb_sparse_size(m, p);
        double columns[6 * BB_MOST_VALUES], *own = y->rows[slots[p]];
        for (size_t k = 0; k < (size_t)size; k++)
            y->places[slots[p] + k] = p;
        bb_transpose(own, size, 6, columns);
        for (size_t k = 0; k < 6; k++)
            bb_whiten(m->blocks[m->starts[p]], size, columns + size * k);
        bb_transpose(columns, 6, size, own);
        for (size_t i = m->starts[p] + 1; i < m->starts[p + 1]; i++)
            subtract_product(m->blocks[i], own, bb_sparse_size(m, m->rows[i]), size, 6, y->rows[slots[m->rows[i]]]);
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
            double negated[36] = {0};
            for (size_t i = y[a].count, j = y[b].count; i-- > 0 && j-- > 0 && y[a].places[i] == y[b].places[j];)
                subtract_rows(y[a].rows[i], y[b].rows[j], 6, 1, 6, negated);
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
