#include "adjust/poses.h"

#include <string.h>

#include "geometry/estimate.h"

enum { MOST_STEPS = 100, MOST_ENDS = 2 + BB_LENS_NODES };
static const double ROBUST_SCALE = 36; /* of an edge's squared distance; Cauchy's loss bends here */
/* What a sighting's mirror branch costs, if it was flagged as ambiguous and if it was not. */
static const double OPEN_MIRROR_COST = 1, SETTLED_MIRROR_COST = 14;
static const double LEAST_PROGRESS = 1e-3, LEAST_SHARE = 1e-7; /* of the cost, and as a share of it */
/* A long chain bends so easily that any more damping would hold it back. */
static const double LEAST_DAMPING = 1e-13, MOST_DAMPING = 1e3;

bool bb_is_rigid(const bb_pose *pose) {
    double third[3],
        error = fabs(bb_norm(pose->R) - 1) + fabs(bb_norm(pose->R + 3) - 1) + fabs(bb_dot(pose->R, pose->R + 3));
    bb_cross(pose->R, pose->R + 3, third);
    for (int i = 0; i < 3; i++)
        error += fabs(third[i] - pose->R[6 + i]);
    return error < 0.01 && bb_all_finite(pose->t, 3);
}

bb_pose bb_exactly_rigid(bb_pose pose) {
    double vector[3];
    bb_rotation_vector(pose.R, vector);
    bb_rotation_matrix(vector, pose.R);
    return pose;
}

static bool factor_own_covariance(bb_edge *edge) {
    memcpy(edge->factor, edge->seen->estimate->covariance, sizeof edge->factor);
    for (size_t k = 0; edge->lens != BB_NONE && k < edge->seen->lens_errors->count; k++)
        bb_add_outer(edge->factor, 6, edge->seen->lens_errors->steps[k], -1);
    return bb_cholesky(edge->factor, 6);
}

bb_status bb_edge_open(const bb_rig_sighting *sighting, size_t index, size_t lens, bb_edge *edge) {
    const bb_pose_estimate *seen = sighting->estimate;
    BB_REQUIRE(seen, "sightings[%zu] has no pose: detect with a camera", index);
    BB_REQUIRE(!sighting->camera || bb_is_rigid(sighting->camera),
               "the pose of the camera of sightings[%zu] must be a rotation matrix and a finite translation", index);
    BB_REQUIRE(!sighting->lens_errors || sighting->lens_errors->count <= 6 * (size_t)BB_LENS_NODES,
               "sightings[%zu] has more lens errors than any lens", index);
    *edge = (bb_edge){.lens = lens, .seen = sighting, .mirror = seen->alternative};
    edge->turns = bb_turns_of_estimate(seen, &edge->turn);
    edge->turned = BB_IDENTITY_POSE;
    edge->is_open = seen->ambiguous && edge->turns == 1;
    if (!edge->is_open)
        edge->mirror = bb_placement_mirrored(&(bb_placement){.pose = seen->pose}, (double[]){0, 0}).pose;
    if (!factor_own_covariance(edge))
        edge->lens = BB_NONE;
    BB_REQUIRE(bb_is_rigid(&seen->pose) && (!seen->ambiguous || bb_is_rigid(&seen->alternative)) &&
                   factor_own_covariance(edge),
               "sightings[%zu] must have a rigid pose and a positive definite covariance", index);
    return BB_OK;
}

static bb_pose camera_of(const bb_edge *edge) { return edge->seen->camera ? *edge->seen->camera : BB_IDENTITY_POSE; }

bb_pose bb_edge_implies(const bb_node *nodes, const bb_edge *edge, bool mirrored, size_t node) {
    const bb_pose camera = camera_of(edge), to_first = bb_invert(&camera);
    const bb_pose seen = bb_compose(&to_first, mirrored ? &edge->mirror : &edge->seen->estimate->pose);
    const bb_pose other = bb_invert(&nodes[node == edge->frame ? edge->board : edge->frame].value.pose);
    return bb_exactly_rigid(node == edge->frame ? bb_compose(&seen, &other) : bb_compose(&other, &seen));
}

/* The covariance is the first branch's. The mirror image of a small turn dr is 2 v (v . dr) - dr, for the line of sight
 * v. */
static void to_first_branch(const bb_edge *edge, double step[6]) {
    const double *sight = edge->seen->estimate->pose.t;
    const double along = 2 * bb_dot(sight, step + 3) / (bb_dot(sight, sight) + 1e-300);
    for (int i = 0; i < 3 && edge->mirrored; i++)
        step[3 + i] = along * sight[i] - step[3 + i];
}

static double squared(const double x[6]) { return bb_dot(x, x) + bb_dot(x + 3, x + 3); }

static double mirror_cost(const bb_edge *edge) {
    return !edge->mirrored ? 0 : edge->is_open ? OPEN_MIRROR_COST : SETTLED_MIRROR_COST;
}

static void measure_branch(const bb_node *nodes, const bb_pose *predicted, bool mirrored, bb_edge *edge) {
    double whitened[6];
    edge->mirrored = mirrored;
    bb_pose_step(mirrored ? &edge->mirror : &edge->seen->estimate->pose, predicted, edge->error);
    to_first_branch(edge, edge->error);
    for (size_t k = 0; edge->lens != BB_NONE && k < edge->seen->lens_errors->count; k++)
        for (int i = 0; i < 6; i++)
            edge->error[i] += edge->seen->lens_errors->steps[k][i] * nodes[edge->lens + k / 6].value.errors[k % 6];
    memcpy(whitened, edge->error, sizeof whitened);
    bb_whiten(edge->factor, 6, whitened);
    edge->distance = squared(whitened);
}

/* The unturned prediction becomes the nearest of its turns. */
static void choose_turn(bb_edge *edge, bb_pose *predicted) {
    const bb_pose unturned = *predicted, *seen = &edge->seen->estimate->pose;
    bb_pose turn = edge->turned = BB_IDENTITY_POSE;
    for (int k = 1; k < edge->turns; k++) {
        turn = bb_compose(&turn, &edge->turn);
        const bb_pose other = bb_compose(&unturned, &turn);
        if (fmin(bb_pose_angle(seen, &other), bb_pose_angle(&edge->mirror, &other)) <
            fmin(bb_pose_angle(seen, predicted), bb_pose_angle(&edge->mirror, predicted)))
            *predicted = other, edge->turned = turn;
    }
}

void bb_edge_measure(const bb_node *nodes, bb_edge *edge) {
    const bb_pose camera = camera_of(edge),
                  in_first = bb_compose(&nodes[edge->frame].value.pose, &nodes[edge->board].value.pose);
    const bb_pose *seen = &edge->seen->estimate->pose;
    bb_pose predicted = bb_compose(&camera, &in_first);
    choose_turn(edge, &predicted);
    const bool is_nearer_mirror = bb_pose_angle(&edge->mirror, &predicted) < bb_pose_angle(seen, &predicted);
    measure_branch(nodes, &predicted, false, edge);
    if (!is_nearer_mirror)
        return;
    const double first = edge->distance;
    measure_branch(nodes, &predicted, true, edge);
    if (!edge->is_open && !(edge->distance + mirror_cost(edge) < first / 2))
        measure_branch(nodes, &predicted, false, edge);
}

/* Of a node from what the prior expects. */
static void offset_of(const bb_node *node, double offset[6]) {
    for (int i = 0; i < 6; i++)
        offset[i] = node->value.errors[i] - node->expected.errors[i];
    if (!node->is_lens)
        bb_pose_step(&node->expected.pose, &node->value.pose, offset);
}

double bb_prior_cost(const bb_graph *g) {
    double cost = 0;
    for (const bb_information *block = g->prior.items; block != g->prior.items + g->prior.count; block++) {
        double a[6], b[6];
        offset_of(&g->nodes[block->a], a), offset_of(&g->nodes[block->b], b);
        for (int k = 0; k < 36; k++)
            cost += (block->a == block->b ? 1 : 2) * a[k / 6] * block->values[k] * b[k % 6];
    }
    return cost;
}

static double cost_of(const bb_graph *g) {
    double cost = bb_prior_cost(g);
    for (size_t e = 0; e < g->edge_count; e++) {
        bb_edge_measure(g->nodes, g->edges[e]);
        cost += ROBUST_SCALE * log1p(g->edges[e]->distance / g->noise / ROBUST_SCALE) + mirror_cost(g->edges[e]);
    }
    return isnan(cost) ? INFINITY : cost;
}

/* An edge's free nodes. Returns how many there are. */
static int ends_of(const bb_graph *g, const bb_edge *edge, size_t ends[MOST_ENDS]) {
    int count = 0;
    for (size_t i = 0; i < (edge->lens == BB_NONE ? 2 : 2 + bb_divide_up(edge->seen->lens_errors->count, 6)); i++) {
        ends[count] = i == 0 ? edge->frame : i == 1 ? edge->board : edge->lens + i - 2;
        count += g->nodes[ends[count]].variable != BB_NONE;
    }
    return count;
}

/* Row k is what a unit of the node's kth value adds to the edge's whitened error. */
static void slopes_of(const bb_node *nodes, const bb_edge *edge, size_t node, double slopes[36]) {
    const bb_pose camera = camera_of(edge), *frame = &nodes[edge->frame].value.pose;
    const bb_pose outer = node == edge->frame ? camera : bb_compose(&camera, frame);
    const bb_pose inner =
        node == edge->frame ? bb_compose(&nodes[edge->board].value.pose, &edge->turned) : edge->turned;
    double lever[3];
    bb_multiply(nodes[node].value.pose.R, inner.t, 3, 3, 1, lever);
    memset(slopes, 0, 36 * sizeof *slopes);
    for (size_t k = 0; k < 6; k++) {
        double *row = slopes + 6 * k, step[6] = {0};
        if (!nodes[node].is_lens) {
            step[k] = 1;
            if (k >= 3)
                bb_cross(step + 3, lever, step);
            bb_multiply(outer.R, step, 3, 3, 1, row);
            bb_multiply(outer.R, step + 3, 3, 3, 1, row + 3);
            to_first_branch(edge, row);
        } else if (6 * (node - edge->lens) + k < edge->seen->lens_errors->count) {
            memcpy(row, edge->seen->lens_errors->steps[6 * (node - edge->lens) + k], sizeof step);
        }
        bb_whiten(edge->factor, 6, row);
    }
}

static void add_edge(bb_graph *g, const bb_edge *edge) {
    const double weight = 1 / (g->noise + edge->distance / ROBUST_SCALE);
    size_t ends[MOST_ENDS];
    double slopes[MOST_ENDS][36], error[6];
    memcpy(error, edge->error, sizeof error);
    bb_whiten(edge->factor, 6, error);
    for (int a = 0, count = ends_of(g, edge, ends); a < count; a++) {
        const size_t variable = g->nodes[ends[a]].variable;
        slopes_of(g->nodes, edge, ends[a], slopes[a]);
        for (int k = 0; k < 36; k++)
            g->steps[variable][k / 6] -= weight * slopes[a][k] * error[k % 6];
        for (int b = 0; b <= a; b++) {
            double block[36];
            for (size_t k = 0; k < 36; k++) {
                const double *x = slopes[a] + k / 6 * 6, *y = slopes[b] + k % 6 * 6;
                block[k] = weight * (bb_dot(x, y) + bb_dot(x + 3, y + 3));
            }
            bb_sparse_add(&g->matrix, variable, g->nodes[ends[b]].variable, block);
        }
    }
}

/* Also leaves the downhill gradient in `steps`. */
void bb_graph_linearise(bb_graph *g) {
    bb_sparse_clear(&g->matrix);
    memset(g->steps, 0, g->free_count * sizeof *g->steps);
    for (size_t e = 0; e < g->edge_count; e++)
        add_edge(g, g->edges[e]);
    for (const bb_information *block = g->prior.items; block != g->prior.items + g->prior.count; block++) {
        const bb_node *a = &g->nodes[block->a], *b = &g->nodes[block->b];
        double from_a[6], from_b[6];
        offset_of(a, from_a), offset_of(b, from_b);
        bb_sparse_add(&g->matrix, a->variable, b->variable, block->values);
        for (int k = 0; k < 36; k++) {
            g->steps[a->variable][k / 6] -= block->values[k] * from_b[k % 6];
            g->steps[b->variable][k % 6] -= a == b ? 0 : block->values[k] * from_a[k / 6];
        }
    }
}

static void move_nodes(bb_graph *g, double share) {
    for (size_t v = 0; v < g->free_count; v++) {
        bb_node *node = &g->nodes[g->free[v]];
        double step[6];
        for (int i = 0; i < 6; i++)
            node->value.errors[i] = g->before[v].errors[i] + node->is_lens * (step[i] = share * g->steps[v][i]);
        node->value.pose = node->is_lens ? node->value.pose : bb_pose_moved(&g->before[v].pose, step);
    }
}

/* By how much a step with this damping lowers the cost. If it does not, the nodes stay and the result is negative. */
static double descend(bb_graph *g, double damping) {
    bb_graph_linearise(g);
    for (size_t k = 0; k < 6 * g->free_count; k++)
        g->matrix.blocks[g->matrix.starts[k / 6]][k % 6 * 7] *= 1 + damping;
    if (!bb_sparse_eliminate(&g->matrix, g->free_count))
        return -1;
    bb_sparse_solve(&g->matrix, g->steps);
    for (size_t v = 0; v < g->free_count; v++)
        g->before[v] = g->nodes[g->free[v]].value;
    for (int halvings = 0; halvings < 4; halvings++) { /* a shorter step costs far less than another factor */
        move_nodes(g, 1.0 / (1 << halvings));
        const double cost = cost_of(g), progress = g->cost - cost;
        if (progress > -LEAST_PROGRESS / 2) {
            g->cost = cost;
            return fabs(progress);
        }
    }
    for (size_t v = 0; v < g->free_count; v++)
        g->nodes[g->free[v]].value = g->before[v];
    cost_of(g);
    return -1;
}

bool bb_graph_solve(bb_graph *g) {
    double damping = LEAST_DAMPING;
    g->cost = cost_of(g);
    for (int step = 0; step < MOST_STEPS && damping < MOST_DAMPING; step++) {
        const double progress = descend(g, damping);
        if (progress >= 0 && progress < LEAST_PROGRESS + LEAST_SHARE * g->cost)
            return true;
        damping = progress < 0 ? 100 * damping : fmax(damping / 30, LEAST_DAMPING);
    }
    return damping >= MOST_DAMPING && isfinite(g->cost);
}

bb_status bb_graph_open(bb_arena *arena, bb_graph *g) {
    bb_stage *stages;
    bb_link *links;
    size_t count = 0, capacity = g->prior.count, ends[MOST_ENDS] = {0};
    BB_NEW(arena, stages, g->free_count);
    BB_NEW(arena, g->steps, g->free_count);
    BB_NEW(arena, g->before, g->free_count);
    for (size_t v = 0; v < g->free_count; v++)
        g->nodes[g->free[v]].variable = v, stages[v] = g->nodes[g->free[v]].stage;
    BB_NEW(arena, links, capacity);
    for (size_t i = 0; i < g->prior.count; i++)
        links[count++] = (bb_link){g->nodes[g->prior.items[i].a].variable, g->nodes[g->prior.items[i].b].variable};
    for (size_t e = 0; e < g->edge_count; e++) {
        BB_RESERVE(arena, links, count, capacity, (size_t)MOST_ENDS * MOST_ENDS);
        for (int a = ends_of(g, g->edges[e], ends) - 1; a > 0; a--)
            for (int b = 0; b < a; b++)
                links[count++] = (bb_link){g->nodes[ends[a]].variable, g->nodes[ends[b]].variable};
    }
    return bb_sparse_open(arena, stages, g->free_count, links, count, &g->matrix);
}

void bb_graph_close(bb_graph *g) {
    for (size_t v = 0; v < g->free_count; v++)
        g->nodes[g->free[v]].variable = BB_NONE;
}

bb_status bb_prior_add(bb_arena *arena, bb_prior *prior, size_t a, size_t b, const double values[36]) {
    BB_RESERVE(arena, prior->items, prior->count, prior->capacity, 1);
    bb_information *block = &prior->items[prior->count++];
    block->a = a, block->b = b;
    memcpy(block->values, values, sizeof block->values);
    return BB_OK;
}
