#include "photometric/reduce.h"

#include <string.h>

#include "geometry/centre_errors.h"
#include "geometry/print_errors.h"
#include "photometric/bend.h"
#include "photometric/window.h"

/* Two placements are compared at control points, on a lattice over the box. A box that leaves the image gets a finer
 * one, of which only the points in the image count: beyond it the field is unmeasured, and a lens model runs wild. */
enum { SIDE = 4, FINE_SIDE = 10, CONTROLS = FINE_SIDE * FINE_SIDE };

/* These figures are measured on simulated frames, and roughness.c corrects them by each board's own residuals. */
static const double SHARP_BLUR = 0.5;        /* square pixels; the pixels' correlation grows with a blur beyond this */
static const double LEAST_DEVIATION = 0.002; /* pixels of the level, in each term of the field */
static const double LEAST_SHIFT = 0.009;     /* pixels of the image */
static const double EDGE_SHIFT = 0.004;      /* pixels of the level, at the board's edge */
static const double LOPSIDED_SHIFT = 0.8;    /* the same, times the board's half-width in those pixels */

static const double HOPELESS_RIVAL = 5;   /* times the best's cost, where the margin is far beyond decisive */
static const double LEAST_BENT_COST = 12; /* a flat fit below this is good enough to go on from */

/* Falls of the cost that are not worth a step. Their roots are the steps' lengths in standard deviations. */
static const double INTERIM_PROGRESS = 0.1, FINAL_PROGRESS = 0.002;

typedef struct {
    int shrink;
    size_t count;
    double points[CONTROLS][2], pixels[CONTROLS][2]; /* on the board, and where the hypothesis put them */
    double to_terms[CONTROLS][FIELD_TERMS];          /* least squares from displacements to the field's terms */
    double field[FIELD_SIZE];
    double whitening[FIELD_SIZE][FIELD_SIZE];    /* row k is what a unit of term k adds to the residuals */
    const bb_shape *print;                       /* NULL unless its errors are allowed for */
    double by_terms[BB_SHAPE_TERMS][FIELD_SIZE]; /* the field's derivative by each term of that shape */
} field_problem;

static void whiten(const field_problem *problem, const double terms[FIELD_SIZE], double *restrict values) {
    double sums[FIELD_SIZE] = {0};
    for (int k = 0; k < FIELD_SIZE; k++)
        for (int i = 0; i < FIELD_SIZE; i++)
            sums[i] += terms[k] * problem->whitening[k][i];
    memcpy(values, sums, sizeof sums);
}

static bool field_slopes(const field_problem *problem, const bb_placement *placement, double pixels[][2],
                         bb_slopes *slopes) {
    double terms[BB_MOST_FREEDOMS][2][FIELD_TERMS] = {{{0}}}, column[FIELD_SIZE];
    for (size_t i = 0; i < problem->count; i++) {
        bb_slopes own[2];
        if (!bb_place_with_slopes(placement, problem->points[i], pixels[i], own))
            return false;
        for (int f = 0; f < (int)placement->model; f++)
            for (int k = 0; k < FIELD_SIZE; k++)
                terms[f][k / FIELD_TERMS][k % FIELD_TERMS] +=
                    problem->to_terms[i][k % FIELD_TERMS] * own[k / FIELD_TERMS][f];
    }
    for (int f = 0; f < (int)placement->model; f++) {
        whiten(problem, (const double *)terms[f], column);
        for (int k = 0; k < FIELD_SIZE; k++)
            slopes[k][f] = column[k];
    }
    return true;
}

static bool field_residuals(const void *data, size_t term, const bb_placement *placement, double *values,
                            bb_slopes *slopes) {
    (void)term;
    const field_problem *problem = data;
    double pixels[CONTROLS][2], terms[FIELD_SIZE];
    if (!(slopes ? field_slopes(problem, placement, pixels, slopes)
                 : bb_place_all(placement, problem->points[0], problem->count, pixels[0])))
        return false;
    for (int k = 0; k < FIELD_SIZE; k++)
        terms[k] = -problem->field[k];
    for (size_t i = 0; i < problem->count; i++)
        for (int axis = 0; axis < 2; axis++)
            for (int k = 0; k < FIELD_TERMS; k++)
                terms[axis * FIELD_TERMS + k] += problem->to_terms[i][k] * (pixels[i][axis] - problem->pixels[i][axis]);
    whiten(problem, terms, values);
    return true;
}

/* Those that lie in the image, if there is one. Returns their number. */
static int lay_controls(const bb_pyramid *image, const bb_alignment *alignment, int side, field_problem *problem) {
    problem->count = 0;
    for (int i = 0; i < side * side; i++) {
        const int column = i % side, row = i / side;
        double *point = problem->points[problem->count], *pixel = problem->pixels[problem->count];
        bb_box_point(&alignment->box, (column + 0.5) / side, (row + 0.5) / side, point);
        problem->count += bb_place(&alignment->placement, point, pixel) && (!image || bb_in_image(image, pixel));
    }
    return (int)problem->count;
}

static bool set_controls(const bb_pyramid *pyramid, const bb_alignment *alignment, field_problem *problem) {
    const bb_fit *fit = alignment->fit;
    double normal[FIELD_TERMS * FIELD_TERMS] = {0};
    if (lay_controls(pyramid, alignment, SIDE, problem) < SIDE * SIDE &&
        lay_controls(pyramid, alignment, FINE_SIDE, problem) < SIDE * SIDE)
        lay_controls(NULL, alignment, SIDE, problem);
    for (size_t i = 0; i < problem->count; i++) {
        const double *pixel = problem->pixels[i];
        const double dx = bb_to_level(pixel[0], problem->shrink) - fit->origin[0],
                     dy = bb_to_level(pixel[1], problem->shrink) - fit->origin[1];
        const double u = fit->to_unit[0] * dx + fit->to_unit[1] * dy, v = fit->to_unit[2] * dx + fit->to_unit[3] * dy;
        const double terms[FIELD_TERMS] = {1, u, v, u * u, u * v, v * v};
        memcpy(problem->to_terms[i], terms, sizeof terms);
        for (int k = 0; k < FIELD_TERMS * FIELD_TERMS; k++)
            normal[k] += terms[k / FIELD_TERMS] * terms[k % FIELD_TERMS];
    }
    if (!bb_cholesky(normal, FIELD_TERMS))
        return false;
    for (size_t i = 0; i < problem->count; i++) {
        bb_solve(normal, FIELD_TERMS, problem->to_terms[i]);
        for (int k = 0; k < FIELD_TERMS; k++)
            problem->to_terms[i][k] /= problem->shrink;
    }
    return true;
}

double bb_assumed_noise(const bb_fit *fit) {
    return fmax((fit->unknowns[BLUR_AT] + fit->unknowns[BLUR_AT + 2]) / 2 / SHARP_BLUR, 1);
}

/* Light from beyond the board's edges pushes its outer blobs in or out. From all sides, that looks like a change of its
 * size. From one side it looks like perspective, which is all that tells a pose from its mirror image, and the smaller
 * the board is, the more of it lies within the blur of an edge. */
static void allow_for_edges(const bb_fit *fit, double *covariance) {
    const float *m = fit->to_unit;
    const double half_width = 1 / sqrt(bb_window_pixel_area(fit));
    const double outward[2][2] = {{m[3] * half_width, -m[2] * half_width}, {-m[1] * half_width, m[0] * half_width}};
    double swelling[FIELD_SIZE] = {0};
    for (int axis = 0; axis < 2; axis++) {
        const int linear = 1 + axis, quadratic = 3 + 2 * axis;
        double lopsided[FIELD_SIZE] = {0};
        swelling[linear] = lopsided[quadratic] = outward[axis][0];
        swelling[FIELD_TERMS + linear] = lopsided[FIELD_TERMS + quadratic] = outward[axis][1];
        bb_add_outer(covariance, FIELD_SIZE, lopsided, bb_square(LOPSIDED_SHIFT / half_width));
    }
    bb_add_outer(covariance, FIELD_SIZE, swelling, bb_square(EDGE_SHIFT));
}

/* One view cannot tell a stretch from a tilt by the field's linear terms. With these errors, the perspective counts
 * too. */
static void allow_for_print(const bb_placement *placement, field_problem *problem, double *covariance) {
    double slopes[2][BB_SHAPE_TERMS];
    for (size_t i = 0; i < problem->count; i++)
        if (bb_place_by_terms(placement, problem->points[i], slopes))
            for (int term = 0; term < BB_SHAPE_TERMS; term++)
                for (int k = 0; k < FIELD_SIZE; k++)
                    problem->by_terms[term][k] += problem->to_terms[i][k % FIELD_TERMS] * slopes[k / FIELD_TERMS][term];
    double spread[BB_SHAPE_TERMS][FIELD_SIZE];
    bb_multiply(problem->print->covariance, problem->by_terms[0], BB_SHAPE_TERMS, BB_SHAPE_TERMS, FIELD_SIZE,
                spread[0]);
    for (int term = 0; term < BB_SHAPE_TERMS; term++)
        for (int k = 0; k < FIELD_SIZE * FIELD_SIZE; k++)
            covariance[k] += problem->by_terms[term][k / FIELD_SIZE] * spread[term][k % FIELD_SIZE];
}

/* On the mirror branch, the same field is of the opposite bow. */
static void separate_print(const field_problem *problem, bool is_mirrored, bb_solution *solution) {
    double misses[FIELD_SIZE], whitened[FIELD_SIZE], descent[BB_SHAPE_TERMS] = {0};
    double pulls[BB_SHAPE_TERMS][BB_MOST_FREEDOMS] = {{0}};
    bb_slopes slopes[FIELD_SIZE];
    if (!isfinite(solution->cost) || !field_residuals(problem, 0, &solution->placement, misses, slopes))
        return;
    for (int term = 0; term < BB_SHAPE_TERMS; term++) {
        const double sign = is_mirrored && term >= BB_BOW ? -1 : 1;
        whiten(problem, problem->by_terms[term], whitened);
        for (int k = 0; k < FIELD_SIZE; k++) {
            descent[term] -= sign * misses[k] * whitened[k];
            for (int f = 0; f < (int)solution->placement.model; f++)
                pulls[term][f] += sign * slopes[k][f] * whitened[k];
        }
    }
    bb_multiply(problem->print->covariance, descent, BB_SHAPE_TERMS, BB_SHAPE_TERMS, 1, solution->misprint);
    bb_separate_print_errors(pulls, solution);
}

static bool set_field(const bb_alignment *alignment, field_problem *problem) {
    const bb_fit *fit = alignment->fit;
    const double correlation = BB_PIXEL_CORRELATION * bb_assumed_noise(fit);
    double information[FIELD_SIZE * FIELD_SIZE], covariance[FIELD_SIZE * FIELD_SIZE] = {0};
    for (int k = 0; k < FIELD_SIZE * FIELD_SIZE; k++)
        information[k] = fit->information[k] / correlation;
    if (!bb_cholesky(information, FIELD_SIZE))
        return false;
    for (size_t k = 0; k < FIELD_SIZE; k++) {
        double *row = covariance + k * FIELD_SIZE;
        problem->field[k] = fit->unknowns[k];
        row[k] = 1;
        bb_solve(information, FIELD_SIZE, row);
        row[k] += bb_square(LEAST_DEVIATION) + (k % FIELD_TERMS == 0) * bb_square(LEAST_SHIFT / problem->shrink);
    }
    allow_for_edges(fit, covariance);
    if (problem->print)
        allow_for_print(&alignment->placement, problem, covariance);
    if (!bb_cholesky(covariance, FIELD_SIZE))
        return false;
    for (int k = 0; k < FIELD_SIZE; k++) {
        problem->whitening[k][k] = 1;
        bb_whiten(covariance, FIELD_SIZE, problem->whitening[k]);
    }
    return true;
}

/* The better of a flat and a bent sheet on the start's branch. */
static bb_solution settle_branch(const bb_problem *problem, bb_placement start, double scepticism, double hopeless,
                                 double *doubt) {
    start.model = BB_MODEL_FLAT;
    memset(start.bow, 0, sizeof start.bow);
    const bb_solution flat = bb_refine(problem, &start);
    return flat.cost < LEAST_BENT_COST && !doubt ? flat : bb_weigh_bends(problem, &flat, scepticism, hopeless, doubt);
}

bb_branches bb_reduce(const bb_pyramid *pyramid, const bb_alignment *alignment, double scepticism) {
    bb_branches branches = {.best.cost = INFINITY, .rival.cost = INFINITY};
    const bool is_final = alignment->centre_count > 0;
    field_problem data = {.shrink = alignment->shrink,
                          .print = is_final && alignment->placement.camera ? alignment->placement.shape : NULL};
    if (!alignment->fit || !set_controls(pyramid, alignment, &data) || !set_field(alignment, &data))
        return branches;
    const bb_problem problem = {field_residuals, &data, 1, FIELD_SIZE, is_final ? FINAL_PROGRESS : INTERIM_PROGRESS};
    if (alignment->placement.camera) {
        double centre[2];
        bb_box_point(&alignment->box, 0.5, 0.5, centre);
        double rivals_doubt[36] = {0};
        branches.best =
            settle_branch(&problem, alignment->placement, scepticism, INFINITY, is_final ? branches.doubt : NULL);
        if (is_final || !(branches.best.cost < LEAST_BENT_COST))
            branches.rival =
                settle_branch(&problem, bb_placement_mirrored(&branches.best.placement, centre), scepticism,
                              HOPELESS_RIVAL * (branches.best.cost + FIELD_SIZE), is_final ? rivals_doubt : NULL);
        if (branches.rival.cost < branches.best.cost)
            memcpy(branches.doubt, rivals_doubt, sizeof rivals_doubt);
        if (data.print) {
            const bool has_flipped = !bb_best_is_nearer(&branches, &alignment->placement.pose);
            separate_print(&data, has_flipped, &branches.best);
            separate_print(&data, !has_flipped, &branches.rival);
        }
    } else {
        branches.best = bb_refine(&problem, &alignment->placement);
    }
    /* What even the best placement leaves unexplained, such as a crease or a wrong lens model, widens everything. */
    branches.variance = fmax(fmin(branches.best.cost, branches.rival.cost) / (FIELD_SIZE - BB_MODEL_FLAT), 1);
    branches.margin = (branches.rival.cost - branches.best.cost) / branches.variance;
    bb_branches_order(&branches);
    branches.misfit = isfinite(branches.best.cost) ? bb_cost(&problem, &branches.best.placement) : INFINITY;
    return branches;
}
