#include "adjust/solver.h"

#include <string.h>

static const double LEAST_SHARE = 1e-7; /* of the cost; a fall by less is rounding */
/* A long chain bends so easily that any more damping would hold it back. */
static const double LEAST_DAMPING = 1e-13, MOST_DAMPING = 1e3;

bb_status bb_solver_free_variable(bb_arena *arena, bb_solver *s, bb_variable *variable) {
    BB_RESERVE(arena, s->free, s->free_count, s->free_capacity, 1);
    s->free[s->free_count++] = variable;
    return BB_OK;
}

bb_status bb_solver_add(bb_arena *arena, bb_solver *s, bb_residual *residual) {
    BB_RESERVE(arena, s->residuals, s->count, s->capacity, 1);
    s->residuals[s->count++] = residual;
    return BB_OK;
}

static bool is_free(const bb_variable *variable) { return variable && variable->index != BB_NONE; }

static const bb_variable *own_of(const bb_residual *r, size_t term) {
    return r->own && is_free(r->own[term]) ? r->own[term] : NULL;
}

static double squared_length(const bb_residual *r, const double *values, size_t term) {
    double sum = 0;
    for (int k = 0; k < r->rows; k++)
        sum += bb_square(values[term * r->rows + k]);
    return sum;
}

static double weigh_priors(const bb_solver *s, bb_sparse *matrix) {
    double cost = 0;
    for (size_t v = 0; v < s->free_count; v++)
        cost += bb_weigh_deviations(s->free[v], matrix, s->steps);
    for (size_t i = 0; i < s->prior.count; i++)
        cost += bb_weigh_information(&s->prior.items[i], s->nodes, matrix, s->steps);
    return cost;
}

double bb_solver_prior_cost(const bb_solver *s) { return weigh_priors(s, NULL); }

double bb_solver_cost(const bb_solver *s) {
    double cost = weigh_priors(s, NULL);
    for (size_t i = 0; i < s->count; i++) {
        bb_residual *r = s->residuals[i];
        r->evaluate(r, s->values, NULL);
        cost += r->share * r->penalty;
        for (size_t term = 0; term < r->terms; term++)
            cost += r->share * r->robust * log1p(squared_length(r, s->values, term) / r->variance / r->robust);
    }
    return isnan(cost) ? INFINITY : cost;
}

/* The normal equations of a residual's columns are summed apart, with the gradient as one more column. */
static void add_term(bb_solver *s, const bb_residual *r, size_t term) {
    const double weight = r->share / (r->variance + squared_length(r, s->values, term) / r->robust);
    const bb_variable *own = own_of(r, term);
    const int n = r->width + BB_OWN_VALUES, stride = n + 1;
    for (size_t row = term * r->rows; row < (term + 1) * r->rows; row++) {
        const double *restrict slopes = s->slopes + row * n;
        for (int a = 0; a < (own ? n : r->width); a++) {
            double *restrict sums = s->normal + (size_t)a * stride;
            const double scaled = weight * slopes[a];
            sums[n] -= scaled * s->values[row];
            for (int b = 0, end = scaled == 0 ? 0 : a < r->width ? a + 1 : n; b < end; b++)
                sums[b] += scaled * slopes[b];
        }
    }
    if (!own)
        return;
    double *sums = s->normal + (size_t)r->width * stride;
    for (int end = 0; end < BB_MOST_ENDS; end++)
        if (r->columns[end] >= 0)
            bb_sparse_add(&s->matrix, own->index, r->ends[end]->index, sums + r->columns[end], stride);
    bb_sparse_add(&s->matrix, own->index, own->index, sums + r->width, stride);
    for (int k = 0; k < BB_OWN_VALUES; k++)
        bb_sparse_part(&s->matrix, s->steps, own->index)[k] += sums[k * stride + n];
    memset(sums, 0, BB_OWN_VALUES * (size_t)stride * sizeof *sums);
}

static void add_residual(bb_solver *s, bb_residual *r) {
    const int n = r->width + BB_OWN_VALUES, stride = n + 1;
    memset(s->slopes, 0, r->terms * r->rows * n * sizeof *s->slopes);
    memset(s->normal, 0, (size_t)n * stride * sizeof *s->normal);
    r->evaluate(r, s->values, s->slopes);
    for (size_t term = 0; term < r->terms; term++)
        add_term(s, r, term);
    for (int a = 0; a < BB_MOST_ENDS; a++) {
        if (r->columns[a] < 0)
            continue;
        double *sums = s->normal + (size_t)r->columns[a] * stride, *own = sums + r->columns[a];
        for (int k = 0; k < r->ends[a]->size; k++) {
            bb_sparse_part(&s->matrix, s->steps, r->ends[a]->index)[k] += sums[k * stride + n];
            for (int i = 0; i < k; i++)
                own[i * stride + k] = own[k * stride + i];
        }
        for (int b = 0; b <= a; b++)
            if (r->columns[b] >= 0)
                bb_sparse_add(&s->matrix, r->ends[a]->index, r->ends[b]->index, sums + r->columns[b], stride);
    }
}

void bb_solver_linearise(bb_solver *s) {
    bb_sparse_clear(&s->matrix);
    memset(s->steps, 0, s->matrix.firsts[s->free_count] * sizeof *s->steps);
    for (size_t i = 0; i < s->count; i++)
        add_residual(s, s->residuals[i]);
    weigh_priors(s, &s->matrix);
}

static void move(bb_solver *s, double share) {
    for (size_t v = 0; v < s->free_count; v++) {
        bb_variable *variable = s->free[v];
        double step[BB_MOST_VALUES];
        for (int k = 0; k < variable->size; k++) {
            step[k] = share * bb_sparse_part(&s->matrix, s->steps, v)[k];
            variable->value.numbers[k] = s->before[v].numbers[k] + step[k];
        }
        if (variable->is_pose)
            variable->value.pose = bb_pose_moved(&s->before[v].pose, step);
    }
}

/* By how much a step with this damping lowers the cost. If it does not, nothing moves and the result is negative. */
static double descend(bb_solver *s, double damping, double negligible) {
    bb_sparse *m = &s->matrix;
    bb_solver_linearise(s);
    for (size_t p = 0; p < m->count; p++)
        for (int k = 0, size = bb_sparse_size(m, p); k < size; k++)
            m->blocks[m->starts[p]][k * size + k] *= 1 + damping;
    if (!bb_sparse_eliminate(m, m->count))
        return -1;
    bb_sparse_solve(m, s->steps);
    for (size_t v = 0; v < s->free_count; v++)
        s->before[v] = s->free[v]->value;
    for (int halvings = 0; halvings < 4; halvings++) { /* a shorter step costs far less than another factor */
        move(s, 1.0 / (1 << halvings));
        const double cost = bb_solver_cost(s), progress = s->cost - cost;
        if (progress > -negligible / 2) {
            s->cost = cost;
            return fabs(progress);
        }
    }
    for (size_t v = 0; v < s->free_count; v++)
        s->free[v]->value = s->before[v];
    bb_solver_cost(s);
    return -1;
}

bool bb_solver_minimise(bb_solver *s, double negligible, int most_steps) {
    double damping = LEAST_DAMPING;
    s->cost = bb_solver_cost(s);
    for (int step = 0; step < most_steps && damping < MOST_DAMPING;) {
        const double progress = descend(s, damping, negligible);
        if (progress >= 0 && progress < negligible + LEAST_SHARE * s->cost)
            return true;
        damping = progress < 0 ? 100 * damping : fmax(damping / 30, LEAST_DAMPING);
        step += progress >= 0;
    }
    return damping >= MOST_DAMPING && isfinite(s->cost);
}

bb_status bb_solver_invert(bb_solver *s, bool *is_determined) {
    bb_solver_linearise(s);
    *is_determined = bb_sparse_eliminate(&s->matrix, s->free_count);
    if (*is_determined)
        BB_TRY(bb_sparse_invert(&s->matrix));
    for (size_t v = 0; v < s->free_count && *is_determined; v++)
        for (int k = 0; k < s->free[v]->size; k++)
            s->free[v]->variances[k] = bb_sparse_at(&s->matrix, v, k, v, k);
    return BB_OK;
}

typedef struct {
    bb_link *items;
    size_t count, capacity;
} link_list;

static bb_status add_link(bb_arena *arena, const bb_variable *a, const bb_variable *b, link_list *links) {
    BB_RESERVE(arena, links->items, links->count, links->capacity, 1);
    if (is_free(a) && is_free(b))
        links->items[links->count++] = (bb_link){a->index, b->index};
    return BB_OK;
}

static bb_status lay_out_columns(bb_arena *arena, bb_residual *r, link_list *links) {
    r->width = 0;
    for (int a = 0; a < BB_MOST_ENDS; a++) {
        r->columns[a] = is_free(r->ends[a]) ? r->width : -1;
        if (r->columns[a] < 0)
            continue;
        r->width += r->ends[a]->size;
        for (int b = 0; b < a; b++)
            BB_TRY(add_link(arena, r->ends[a], r->ends[b], links));
        for (size_t term = 0; r->own && term < r->terms; term++)
            BB_TRY(add_link(arena, r->ends[a], r->own[term], links));
    }
    return BB_OK;
}

bb_status bb_solver_open(bb_arena *arena, bb_solver *s) {
    bb_stage *stages;
    int *sizes;
    link_list links = {0};
    size_t most_rows = 0, most_columns = 0;
    BB_NEW(arena, stages, s->free_count);
    BB_NEW(arena, sizes, s->free_count);
    BB_NEW(arena, s->before, s->free_count);
    for (size_t v = 0; v < s->free_count; v++)
        s->free[v]->index = v, stages[v] = s->free[v]->stage, sizes[v] = s->free[v]->size;
    for (size_t i = 0; i < s->prior.count; i++)
        BB_TRY(add_link(arena, &s->nodes[s->prior.items[i].a], &s->nodes[s->prior.items[i].b], &links));
    for (size_t i = 0; i < s->count; i++) {
        bb_residual *r = s->residuals[i];
        BB_TRY(lay_out_columns(arena, r, &links));
        most_rows = BB_MAX(most_rows, r->terms * r->rows);
        most_columns = BB_MAX(most_columns, (size_t)r->width + BB_OWN_VALUES);
    }
    BB_NEW(arena, s->values, most_rows);
    BB_NEW(arena, s->slopes, most_rows * most_columns);
    BB_NEW(arena, s->normal, most_columns * (most_columns + 1));
    BB_TRY(bb_sparse_open(arena, stages, sizes, s->free_count, links.items, links.count, &s->matrix));
    BB_NEW(arena, s->steps, s->matrix.firsts[s->free_count]);
    return BB_OK;
}

void bb_solver_close(bb_solver *s) {
    for (size_t v = 0; v < s->free_count; v++)
        s->free[v]->index = BB_NONE;
}
