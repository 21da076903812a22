#include "rig/branches.h"

#include "geometry/estimate.h"

enum { MOST_STARTS = 8 }; /* edges whose branches are tried as first guesses */
enum { MOST_TURNS = 12, MOST_OUTCOMES = 2 * MOST_STARTS + MOST_TURNS };
static const double EXPLAINED = 60; /* an edge this near to a fit would only lead to it again */
static const double TIE = 0.01;     /* of two costs, which then leave the earlier fit standing */

typedef struct {
    bb_pose pose;
    double cost;
    size_t agreeing;
} outcome;

static double distance_of(const bb_edge *edge) { return edge->distance / edge->residual.variance; }

static bool agrees(const bb_edge *edge) { return distance_of(edge) < BB_OUTLIER; }

static void reset_others(bb_solver *g) {
    for (size_t v = 1; v < g->free_count; v++)
        g->free[v]->value = g->free[v]->expected;
}

static outcome fit_from(bb_solver *g, bb_pose start) {
    reset_others(g);
    g->free[0]->value.pose = start;
    bb_solve_graph(g);
    outcome fitted = {g->free[0]->value.pose, g->cost, 0};
    for (size_t e = 0; e < bb_edge_count(g); e++)
        fitted.agreeing += agrees(bb_edge_of(g, e));
    return fitted;
}

static size_t fit_from_each(bb_solver *g, outcome outcomes[MOST_OUTCOMES]) {
    const size_t starts = BB_MIN(bb_edge_count(g), (size_t)MOST_STARTS);
    bool explained[MOST_STARTS][2] = {{false}};
    size_t count = 0;
    for (size_t i = 0; i / 2 < starts; i++) {
        const bb_edge *edge = bb_edge_of(g, i / 2 * bb_edge_count(g) / starts);
        if (explained[i / 2][i % 2] || (i % 2 && !edge->is_open))
            continue;
        reset_others(g);
        outcomes[count++] = fit_from(g, bb_edge_implies(edge, i % 2, g->free[0]));
        for (size_t s = 0; s < starts; s++) {
            const bb_edge *other = bb_edge_of(g, s * bb_edge_count(g) / starts);
            explained[s][other->mirrored] |= distance_of(other) < EXPLAINED;
        }
    }
    return count;
}

/* A symmetric board's turns are all one to that board, but each puts its frame in another place. */
static size_t fit_from_turns(bb_solver *g, outcome *outcomes) {
    const bb_edge *edge = bb_edge_count(g) ? bb_edge_of(g, 0) : NULL;
    if (!edge || edge->residual.ends[BB_EDGE_FRAME] != g->free[0] || edge->turns == 1)
        return 0;
    reset_others(g);
    const bb_pose place = edge->residual.ends[BB_EDGE_BOARD]->value.pose, back = bb_invert(&place),
                  half = bb_compose(&edge->turn, &back);
    const bb_pose turn = bb_compose(&place, &half);
    bb_pose start = bb_edge_implies(edge, false, g->free[0]);
    size_t count = 0;
    for (; count + 1 < (size_t)edge->turns && count < MOST_TURNS; count++)
        outcomes[count] = fit_from(g, start = bb_compose(&start, &turn));
    return count;
}

/* The misfit widens the covariance, if it is more than was expected. */
static bb_status describe(bb_solver *g, bb_branches *branches) {
    double agreeing = 0, squares = 0, covariance[36];
    for (size_t e = 0; e < bb_edge_count(g); e++)
        if (agrees(bb_edge_of(g, e)))
            agreeing++, squares += distance_of(bb_edge_of(g, e));
    branches->variance = fmax((squares + bb_solver_prior_cost(g)) / fmax(6 * agreeing - 6, 6), 1);
    branches->margin = (branches->rival.cost - branches->best.cost) / branches->variance;
    bb_solver_linearise(g);
    if (!bb_sparse_eliminate(&g->matrix, g->free_count)) {
        branches->best.cost = INFINITY;
        return BB_OK;
    }
    BB_TRY(bb_sparse_covariance(&g->matrix, (size_t[]){0}, 1, covariance));
    if (!bb_invert_symmetric(covariance, 6, branches->best.information))
        branches->best.cost = INFINITY;
    return BB_OK;
}

/* When as many edges agree on another pose, nothing says which have moved. The covariance then reaches that pose. */
static void admit_dissent(const outcome *other, bb_pose_estimate *estimate) {
    double gap[6];
    bb_pose_step(&estimate->pose, &other->pose, gap);
    bb_add_outer(estimate->covariance, 6, gap, 1);
    estimate->ambiguous = 1;
    estimate->alternative = other->pose;
}

/* Whether another fit has as many edges as the present one, and leaves out one of those. */
static bool dissents(bb_solver *g, const outcome *best, const outcome *other) {
    bool leaves_out = false;
    if (best->agreeing == bb_edge_count(g) || other->agreeing < best->agreeing)
        return false;
    g->free[0]->value.pose = other->pose;
    for (size_t e = 0; e < bb_edge_count(g); e++) {
        bb_edge moved = *bb_edge_of(g, e);
        bb_edge_measure(&moved);
        leaves_out |= agrees(bb_edge_of(g, e)) && !agrees(&moved);
    }
    g->free[0]->value.pose = best->pose;
    return leaves_out;
}

bb_status bb_settle_pose(bb_solver *g, bb_pose_estimate *estimate, bool *found) {
    outcome outcomes[MOST_OUTCOMES], best = {.cost = INFINITY};
    size_t count = fit_from_each(g, outcomes);
    count += fit_from_turns(g, outcomes + count);
    for (size_t i = 0; i < count; i++)
        best = outcomes[i].cost < best.cost - TIE ? outcomes[i] : best;
    *found = count && isfinite(best.cost);
    if (!*found)
        return BB_OK;
    best = best.cost == outcomes[count - 1].cost ? best : fit_from(g, best.pose);
    bb_branches branches = {.best = {.placement = {.model = BB_MODEL_FLAT, .pose = best.pose}, .cost = best.cost},
                            .rival.cost = INFINITY};
    for (size_t i = 0; i < count; i++)
        if (outcomes[i].cost < branches.rival.cost && bb_pose_angle(&outcomes[i].pose, &best.pose) >= BB_DISTINCT_POSES)
            branches.rival = (bb_solution){.placement.pose = outcomes[i].pose, .cost = outcomes[i].cost};
    BB_TRY(describe(g, &branches));
    *found = bb_estimate_pose(&branches, estimate);
    for (size_t i = 0; i < count && *found; i++) {
        if (dissents(g, &best, &outcomes[i])) {
            admit_dissent(&outcomes[i], estimate);
            break;
        }
    }
    return BB_OK;
}
