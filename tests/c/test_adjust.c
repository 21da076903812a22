/* The sparse factor against a dense one, and every kind of residual's slopes against finite differences. */
#include <string.h>

#include "adjust/centres.h"
#include "adjust/distances.h"
#include "adjust/poses.h"
#include "geometry/centre_errors.h"
#include "geometry/measurement.h"
#include "support.h"

enum { VARIABLES = 14, LINKS = 20, POINTS = 5 };

static bb_arena arena;

/* Adds x x^T to both matrices, for a random x over two variables. */
static void add_random_row(bb_sparse *m, bb_link link, double *dense) {
    const size_t n = m->firsts[m->count], ends[2] = {link.a, link.b};
    double *x = scratch(n, sizeof *x), *outer = scratch(n * n, sizeof *outer);
    for (int end = 0; end < 2; end++)
        for (int k = 0; k < bb_sparse_size(m, m->place[ends[end]]); k++)
            bb_sparse_part(m, x, ends[end])[k] = uniform(-1, 1);
    bb_add_outer(dense, (int)n, x, 1);
    bb_add_outer(outer, (int)n, x, 1);
    for (int a = 0; a < (link.a == link.b ? 1 : 2); a++)
        for (int b = 0; b <= a; b++)
            bb_sparse_add(m, ends[a], ends[b], outer + m->firsts[m->place[ends[a]]] * n + m->firsts[m->place[ends[b]]],
                          (int)n);
}

static void the_factor_agrees_with_a_dense_one(void) {
    static const int SIZES[VARIABLES] = {6, 6, 3, 12, 1, 24, 3, 6, 22, 3, 6, 12, 6, 5};
    bb_stage stages[VARIABLES];
    bb_link links[LINKS];
    bb_sparse m;
    for (size_t v = 0; v < VARIABLES; v++)
        stages[v] = (bb_stage)uniform(0, 2.4);
    for (size_t i = 0; i < LINKS; i++)
        links[i] = (bb_link){(size_t)uniform(0, VARIABLES), (size_t)uniform(0, VARIABLES)};
    CHECK_OK(bb_sparse_open(&arena, stages, SIZES, VARIABLES, links, LINKS, &m));
    const size_t n = m.firsts[VARIABLES];
    double *dense = scratch(n * n, sizeof *dense), *inverse = scratch(n * n, sizeof *inverse),
           *x = scratch(n, sizeof *x);
    for (size_t i = 0; i < LINKS; i++)
        add_random_row(&m, links[i], dense);
    for (size_t v = 0; v < VARIABLES; v++)
        for (int row = 0; row < SIZES[v] + 3; row++)
            add_random_row(&m, (bb_link){v, v}, dense);
    CHECK(bb_invert_symmetric(dense, (int)n, inverse) && bb_sparse_eliminate(&m, VARIABLES));
    x[7] = 1;
    bb_sparse_solve(&m, x);
    for (size_t i = 0; i < n; i++)
        CHECK_NEAR(x[i], inverse[7 * n + i], 1e-8);
    double joint[12 * 12];
    CHECK_OK(bb_sparse_covariance(&m, (size_t[]){0, 7}, 2, joint));
    for (size_t k = 0; k < 36; k++)
        CHECK_NEAR(joint[k / 6 * 12 + 6 + k % 6],
                   inverse[(m.firsts[m.place[0]] + k / 6) * n + m.firsts[m.place[7]] + k % 6], 1e-8);
    CHECK_OK(bb_sparse_invert(&m));
    for (size_t i = 0; i < LINKS + VARIABLES; i++) {
        const size_t a = i < LINKS ? links[i].a : i - LINKS, b = i < LINKS ? links[i].b : a;
        for (int row = 0; row < SIZES[a]; row++)
            for (int column = 0; column < SIZES[b]; column++)
                CHECK_NEAR(bb_sparse_at(&m, a, row, b, column),
                           inverse[(m.firsts[m.place[a]] + row) * n + m.firsts[m.place[b]] + column], 1e-8);
    }
}

static void nudge(bb_variable *variable, int value, double amount) {
    double step[BB_MOST_VALUES] = {0};
    step[value] = amount;
    if (variable->is_pose)
        variable->value.pose = bb_pose_moved(&variable->value.pose, step);
    else
        variable->value.numbers[value] += amount;
}

/* An end of BB_MOST_ENDS stands for the first term's own variable. */
static void check_slopes_by(bb_solver *s, int end, double tolerance) {
    bb_residual *r = s->residuals[0];
    bb_variable *variable = end < BB_MOST_ENDS ? r->ends[end] : r->own ? r->own[0] : NULL;
    const size_t rows = (end < BB_MOST_ENDS ? r->terms : 1) * r->rows;
    double ahead[2 * POINTS], behind[2 * POINTS];
    for (int k = 0; variable && k < variable->size; k++) {
        const double step = 1e-5;
        nudge(variable, k, step), r->evaluate(r, ahead, NULL);
        nudge(variable, k, -2 * step), r->evaluate(r, behind, NULL);
        nudge(variable, k, step);
        for (size_t row = 0; row < rows; row++) {
            const double slope =
                (end < BB_MOST_ENDS ? bb_slopes_by(r, s->slopes, row, end) : bb_own_slopes(r, s->slopes, row))[k];
            CHECK_NEAR(slope, (ahead[row] - behind[row]) / (2 * step), tolerance * (1 + fabs(slope)));
        }
    }
}

static void check_slopes(bb_residual *residual, double tolerance) {
    bb_solver s = {0};
    CHECK_OK(bb_solver_add(&arena, &s, residual));
    for (int end = 0; end < BB_MOST_ENDS; end++)
        if (residual->ends[end])
            CHECK_OK(bb_solver_free_variable(&arena, &s, residual->ends[end]));
    if (residual->own)
        CHECK_OK(bb_solver_free_variable(&arena, &s, residual->own[0]));
    CHECK_OK(bb_solver_open(&arena, &s));
    bb_solver_linearise(&s);
    for (int end = 0; end <= BB_MOST_ENDS; end++)
        check_slopes_by(&s, end, tolerance);
    bb_solver_close(&s);
}

static bb_variable *some_pose(double depth) {
    bb_variable *made = scratch(1, sizeof *made);
    const double step[6] = {uniform(-30, 30),   uniform(-30, 30),   depth,
                            uniform(-0.2, 0.2), uniform(-0.2, 0.2), uniform(-3, 3)};
    *made = bb_pose_variable(bb_pose_moved(&BB_IDENTITY_POSE, step), BB_STAGE_FIRST);
    return made;
}

static bb_variable *some_numbers(size_t count, int size, double most) {
    bb_variable *made = scratch(count, sizeof *made);
    for (size_t v = 0; v < count; v++) {
        made[v] = bb_numbers_variable(size, 1, BB_STAGE_FIRST);
        for (int k = 0; k < size; k++)
            made[v].value.numbers[k] = uniform(-most, most);
    }
    return made;
}

static void the_slopes_of_centres(bb_lens_model model) {
    bb_board *board;
    bb_camera *camera;
    double covariance[8 * 8] = {0};
    for (size_t k = 0; k < 8; k++)
        covariance[9 * k] = k < 4 ? 100 : 1e-4;
    CHECK_OK(bb_board_standard(0, 80, 60, NULL, &board));
    CHECK_OK(bb_camera_create_with(model, (double[]){600, 0, 320, 0, 610, 240, 0, 0, 1},
                                   (double[]){-0.1, 0.02, 0.001, 0.002}, 4, 0, 0,
                                   &(bb_camera_options){.covariance = covariance}, &camera));
    bb_lens_unknowns lens = {*camera, some_numbers(BB_LENS_NODES, 6, 1), *some_numbers(1, 1, 20)};
    bb_print_unknowns print = {board,
                               some_pose(5),
                               some_numbers(1, 6, 0.01),
                               some_numbers(1, 6, 0.1),
                               true,
                               *some_numbers(1, BB_RELIEF_TERMS, 0.3),
                               *some_numbers(1, 2 * BB_CREEP_TERMS, 0.1),
                               NULL};
    bb_pair points[POINTS];
    bb_centres view;
    bb_centres_open(&view, &lens, some_pose(10), some_pose(300), &print);
    for (int i = 0; i < POINTS; i++) {
        points[i] =
            (bb_pair){.board = {uniform(-40, 40), uniform(-30, 30)}, .pixel = {uniform(0, 640), uniform(0, 480)}};
        bb_pair_set_covariance(&points[i], (double[]){1, 0.3, 0.5});
    }
    view.warp = *some_numbers(1, 2 * BB_WARP_TERMS, 1), view.radius = 200, view.points = points;
    view.residual.ends[BB_VIEW_DRIFT] = some_pose(1);
    view.residual.terms = POINTS, view.residual.own = (bb_variable *[POINTS]){some_numbers(1, 3, 0.5)};
    check_slopes(&view.residual, 1e-3);
    bb_camera_free(camera);
    bb_board_free(board);
}

/* An edge's slopes are those of a small error. */
static void the_slopes_of_a_pose(bool is_symmetric) {
    bb_variable nodes[2] = {*some_pose(300), *some_pose(5)};
    const bb_pose camera = some_pose(10)->value.pose, turn = {{0, -1, 0, 1, 0, 0, 0, 0, 1}, {3, 1, 0}};
    bb_pose_estimate seen = {.pose = bb_compose(&nodes[0].value.pose, &nodes[1].value.pose), .ambiguous = is_symmetric};
    seen.pose = bb_compose(&camera, &seen.pose);
    seen.pose = is_symmetric ? bb_compose(&seen.pose, &turn) : seen.pose;
    seen.alternative = bb_compose(&seen.pose, &turn);
    bb_lens_errors errors = {.count = 9};
    for (size_t k = 0; k < 6 * errors.count; k++)
        errors.steps[k / 6][k % 6] = uniform(-0.01, 0.01), seen.covariance[k % 6 * 7] = 1;
    bb_measurement measurement = {.symmetry = {is_symmetric ? 4 : 1, {1, 2}}};
    double sheet[36];
    for (size_t k = 0; k < 36; k++)
        measurement.print.steps[k / 6][k % 6] = uniform(-1, 1), sheet[k] = uniform(-1, 1);
    const bb_rig_sighting sighting = {
        .board = "a", .estimate = &seen, .camera = &camera, .lens_errors = &errors, .measurement = &measurement};
    bb_edge edge;
    CHECK_OK(bb_edge_open(&sighting, 0, &edge));
    bb_edge_attach(&edge, nodes, 0, 1);
    bb_edge_share_lens(&edge, some_numbers(BB_LENS_NODES, 6, 1));
    bb_edge_share_print(&edge, some_numbers(1, 6, 0.01), some_numbers(1, 6, 0.01));
    edge.sheet = sheet;
    check_slopes(&edge.residual, 1e-5);
    CHECK(edge.residual.ends[BB_EDGE_LENS + 1] && edge.distance < 0.1);
}

int main(void) {
    for (int trial = 0; trial < 4; trial++) {
        the_factor_agrees_with_a_dense_one();
        the_slopes_of_centres(trial % 2 ? BB_LENS_FISHEYE : BB_LENS_OPENCV);
        the_slopes_of_a_pose(trial % 2);
        bb_distance distance = bb_distance_between(some_pose(0), some_pose(100), 90, 0.5);
        check_slopes(&distance.residual, 1e-5);
    }
    bb_arena_free(&arena);
}
