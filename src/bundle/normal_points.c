#include "bundle/normal_points.h"

#include <string.h>

#include "geometry/centre_errors.h"

enum { LEAST_SIDE = 4, RELIEF_SIDE = 9, MOST_SIDE = 12 }; /* of the lattice of cells */
static const double CELL_PIXELS = 20;                     /* of a view's radius, for each cell along a side */
static const double LEAST_NOISE = 0.4, OUTLIER = 12;      /* variances, over the stated one and over the usual one */
static const double GEOMETRIC_MEAN = 1.123;               /* of chi-square with two degrees of freedom */

static double squared_miss(const bb_bundle_view *view, size_t index) {
    double x = view->misses[index][0], y = view->misses[index][1];
    bb_pair_whiten(&view->measured[index], &x, &y);
    return isfinite(x + y) ? x * x + y * y : 1e30;
}

static void measure(bb_bundle_view *view) {
    bb_projection projection;
    double logs = 0, squares = 0, count = 0;
    bb_centres_attach(&view->centres);
    bb_projection_open(&view->centres, &projection);
    for (size_t i = 0; i < view->count; i++) {
        if (!bb_projection_miss(&projection, &view->measured[i], bb_offset_of(view, &view->measured[i]),
                                view->misses[i], NULL))
            view->misses[i][0] = view->misses[i][1] = INFINITY;
        logs += log(squared_miss(view, i) + 0.01) / (double)view->count;
    }
    const double limit = OUTLIER * exp(logs) / GEOMETRIC_MEAN;
    for (size_t i = 0; i < view->count; i++) {
        const double square = squared_miss(view, i);
        squares += square < limit ? square : 0, count += square < limit;
    }
    view->noise = fmax(squares / (2 * fmax(count, 1)), LEAST_NOISE);
}

/* A view that fits better than most has been fitted to its own noise. */
void bb_measure_misses(bb_bundle *b) {
    double logs = 0;
    for (bb_bundle_view *view = b->views; view != b->views + b->view_count; view++) {
        measure(view);
        logs += log(fmin(view->noise, 4)) / (double)b->view_count;
    }
    for (bb_bundle_view *view = b->views; view != b->views + b->view_count; view++) {
        view->noise = fmax(view->noise, exp(logs));
        view->warp.unit = view->usual_deviation * sqrt(view->noise);
    }
}

double bb_centre_weight(const bb_bundle_view *view, size_t index) {
    const double square = squared_miss(view, index);
    return square < 1e30 ? 1 / (view->noise + square / view->centres.residual.robust) : 0;
}

typedef struct {
    double information[3], pull[2]; /* sums of W, as xx, xy and yy, and of W times the miss */
    bb_pair sum;                    /* of points and pixels, weighted by W's trace */
} cell;

/* A blob with no offset of its own is off by as much as those that have one. */
static void add_to_cell(const bb_bundle_view *view, size_t index, double unknown_offset, cell *c) {
    const bb_pair *centre = &view->measured[index];
    const double weight = bb_centre_weight(view, index), *miss = view->misses[index];
    const double more = bb_offset_of(view, centre) ? 0 : unknown_offset / view->noise;
    double C[3];
    if (weight == 0)
        return;
    bb_pair_covariance(centre, C);
    const double scale = weight / ((C[0] + more) * (C[2] + more) - C[1] * C[1]);
    const double W[3] = {scale * (C[2] + more), -scale * C[1], scale * (C[0] + more)};
    for (int k = 0; k < 3; k++)
        c->information[k] += W[k];
    for (int axis = 0; axis < 2; axis++) {
        c->pull[axis] += W[axis] * miss[0] + W[axis + 1] * miss[1];
        c->sum.board[axis] += (W[0] + W[2]) * centre->board[axis];
        c->sum.pixel[axis] += (W[0] + W[2]) * centre->pixel[axis];
    }
}

/* Returns its squared residual, or a negative number if there is no such point. */
static double close_cell(const bb_projection *projection, const cell *c, bb_pair *point) {
    const double *W = c->information, determinant = W[0] * W[2] - W[1] * W[1];
    const double C[3] = {W[2] / determinant, -W[1] / determinant, W[0] / determinant};
    double own[2], mean[2];
    for (int axis = 0; axis < 2; axis++) {
        point->board[axis] = c->sum.board[axis] / (W[0] + W[2]);
        point->pixel[axis] = c->sum.pixel[axis] / (W[0] + W[2]);
        mean[axis] = C[axis] * c->pull[0] + C[axis + 1] * c->pull[1];
    }
    if (!(determinant > 0) || !bb_projection_miss(projection, point, NULL, own, NULL))
        return -1;
    point->pixel[0] += own[0] - mean[0], point->pixel[1] += own[1] - mean[1];
    bb_pair_set_covariance(point, C);
    return mean[0] * c->pull[0] + mean[1] * c->pull[1];
}

/* In square pixels. */
static double offset_variance(const bb_bundle_view *view, const bb_projection *projection) {
    const bb_print_unknowns *print = &view->print->unknowns;
    for (size_t blob = 0; print->offsets && blob < print->board->info.blob_count; blob++) {
        const double *mm = print->offsets[blob] ? print->offsets[blob]->deviations : NULL;
        if (mm)
            return bb_square(bb_lens_focal(&projection->camera) / bb_norm(projection->pose.t)) *
                   (mm[0] * mm[0] + mm[2] * mm[2] / 4);
    }
    return 0;
}

/* Sums the centres, or only those that have no offset, into a square lattice of cells. */
static void fill_cells(const bb_bundle_view *view, const bb_projection *projection, bool all, int side, cell *cells) {
    const double unknown_offset = offset_variance(view, projection);
    double middle[2], half[2];
    memset(cells, 0, (size_t)side * side * sizeof *cells);
    bb_bounds_of_pairs(view->measured, view->count, middle, half);
    for (size_t i = 0; i < view->count; i++) {
        const bb_pair *centre = &view->measured[i];
        const int column = (int)bb_clamp(side * ((centre->board[0] - middle[0]) / half[0] + 1) / 2, 0, side - 1);
        const int row = (int)bb_clamp(side * ((centre->board[1] - middle[1]) / half[1] + 1) / 2, 0, side - 1);
        if (all || !bb_offset_of(view, centre))
            add_to_cell(view, i, unknown_offset, &cells[row * side + column]);
    }
}

/* Returns how many points there are, and adds up their squared residuals. */
static size_t close_cells(const bb_projection *projection, const cell *cells, int side, bb_pair *points,
                          double *squares) {
    size_t count = 0;
    for (const cell *c = cells; c != cells + (size_t)side * side; c++) {
        const double square = c->information[0] > 0 ? close_cell(projection, c, &points[count]) : -1;
        count += square >= 0, *squares += fmax(square, 0);
    }
    return count;
}

/* What the cells' means show beyond the single centres' noise is correlated between them, and widens the view's
 * variance. */
bb_status bb_make_normal_points(bb_arena *arena, bool singly, bb_bundle_view *view) {
    bb_residual *residual = &view->centres.residual;
    const int side = (int)bb_clamp(view->centres.radius / CELL_PIXELS,
                                   view->print->unknowns.has_relief ? RELIEF_SIDE : LEAST_SIDE, MOST_SIDE);
    cell cells[MOST_SIDE * MOST_SIDE];
    bb_projection projection;
    bb_pair *points;
    double squares = 0;
    BB_NEW(arena, points, singly ? view->count : BB_MIN(view->count, (size_t)side * side));
    residual->own = NULL, view->centres.points = points;
    bb_projection_open(&view->centres, &projection);
    fill_cells(view, &projection, true, side, cells);
    residual->terms = close_cells(&projection, cells, side, points, &squares);
    residual->variance = BB_RESIDUAL_CORRELATION * bb_square(view->warp.looseness) *
                         fmax(squares / (2 * fmax((double)residual->terms, 1)), 1);
    if (!singly)
        return BB_OK;
    BB_NEW(arena, residual->own, view->count);
    fill_cells(view, &projection, false, side, cells);
    residual->terms = close_cells(&projection, cells, side, points, &squares);
    for (const bb_pair *centre = view->measured; centre != view->measured + view->count; centre++) {
        if (!bb_offset_of(view, centre))
            continue;
        residual->own[residual->terms] = bb_offset_of(view, centre), points[residual->terms] = *centre;
        points[residual->terms++].deviation *= sqrt(view->noise);
    }
    return BB_OK;
}

void bb_view_pose_error(const bb_bundle_view *view, double mm, double radians, double error[6]) {
    bb_projection projection;
    double normal[36] = {0}, step[6] = {0};
    bb_projection_open(&view->centres, &projection);
    for (const bb_pair *centre = view->measured; centre != view->measured + view->count; centre++) {
        double miss[2], slopes[2][3], row[6];
        if (!bb_projection_miss(&projection, centre, bb_offset_of(view, centre), miss, slopes))
            continue;
        bb_add_warp(&view->centres, centre->pixel, -1, miss);
        for (int axis = 0; axis < 2; axis++) {
            const double weight = 1 / (BB_LEAST_CORRELATION * bb_square(centre->deviation));
            memcpy(row, slopes[axis], sizeof slopes[axis]);
            bb_cross((double[]){centre->board[0], centre->board[1], 0}, slopes[axis], row + 3);
            bb_add_outer(normal, 6, row, weight);
            for (int k = 0; k < 6; k++)
                step[k] += weight * row[k] * miss[axis];
        }
    }
    for (size_t k = 0; k < 6; k++)
        normal[7 * k] += 1 / bb_square(k < 3 ? mm : radians);
    if (bb_cholesky(normal, 6))
        bb_solve(normal, 6, step);
    bb_multiply(projection.pose.R, step, 3, 3, 1, error);
    bb_multiply(projection.pose.R, step + 3, 3, 3, 1, error + 3);
}
