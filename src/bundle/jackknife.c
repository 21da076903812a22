#include "bundle/jackknife.h"

#include <string.h>

enum { MOST_FOLDS = 8, N = BB_MOST_INTRINSICS };
static const double LEFT_OUT = 1e-6; /* a view's share, which still holds its own pose */

static size_t count_stations(const bb_bundle *b) {
    size_t count = 0;
    for (size_t i = 0; i < b->view_count; i++)
        count += i == 0 || bb_station_of(&b->views[i]) != bb_station_of(&b->views[i - 1]);
    return count;
}

/* A fold is up to two runs of stations, since neighbours in a film err alike. */
static void weigh_fold(bb_bundle *b, size_t stations, size_t fold, double factor) {
    const size_t runs = BB_MIN(stations, 2 * (size_t)MOST_FOLDS);
    for (size_t i = 0, station = 0; i < b->view_count; i++) {
        station += i > 0 && bb_station_of(&b->views[i]) != bb_station_of(&b->views[i - 1]);
        if (station * runs / stations % MOST_FOLDS == fold)
            b->views[i].centres.residual.share *= factor;
    }
}

/* The scatter of so few fits is noisy, so it is averaged with the stated covariance, once that is scaled up to it. */
static void widen(double steps[MOST_FOLDS][N], size_t folds, bb_bundle_lens *lens) {
    double mean[N] = {0}, scatter[N * N] = {0}, factor[N * N], squares = 0;
    const double weight = 1 - 1 / (double)folds;
    memcpy(factor, lens->covariance, sizeof factor);
    if (!bb_cholesky(factor, N))
        return;
    for (size_t k = 0; k < folds * N; k++)
        mean[k % N] += steps[k / N][k % N] / (double)folds;
    for (size_t fold = 0; fold < folds; fold++) {
        for (int k = 0; k < N; k++)
            steps[fold][k] -= mean[k];
        bb_add_outer(scatter, N, steps[fold], weight);
        bb_whiten(factor, N, steps[fold]);
        for (int k = 0; k < N; k++)
            squares += weight * bb_square(steps[fold][k]) / lens->unknowns.camera.error_count;
    }
    for (int k = 0; k < N * N && squares > 1; k++)
        lens->covariance[k] = (scatter[k] + squares * lens->covariance[k]) / 2;
}

/* Each fit is one step of Gauss and Newton's. */
static bb_status resample(bb_arena *arena, bb_bundle *b, bb_solver *s) {
    const size_t stations = count_stations(b), folds = BB_MIN(stations, (size_t)MOST_FOLDS);
    double(*steps)[MOST_FOLDS][N];
    BB_NEW(arena, steps, b->lens_count);
    BB_TRY(bb_bundle_solver(arena, b, true, s));
    BB_TRY(bb_solver_open(arena, s));
    for (size_t fold = 0; fold < folds; fold++) {
        weigh_fold(b, stations, fold, LEFT_OUT);
        bb_solver_linearise(s);
        weigh_fold(b, stations, fold, 1 / LEFT_OUT);
        if (!bb_sparse_eliminate(&s->matrix, s->free_count))
            return BB_OK;
        bb_sparse_solve(&s->matrix, s->steps);
        for (size_t i = 0; i < b->lens_count; i++)
            for (int k = 0; k < N && b->lenses[i].standing != BB_LENS_TRUSTED; k++)
                steps[i][fold][k] = bb_sparse_part(&s->matrix, s->steps, b->lenses[i].errors[k / 6].index)[k % 6];
    }
    for (size_t i = 0; i < b->lens_count; i++)
        if (b->lenses[i].standing != BB_LENS_TRUSTED)
            widen(steps[i], folds, &b->lenses[i]);
    return BB_OK;
}

bb_status bb_jackknife_lenses(bb_bundle *b) {
    bool any = false;
    for (size_t i = 0; i < b->lens_count; i++)
        any |= b->lenses[i].standing != BB_LENS_TRUSTED;
    bb_arena arena = {0};
    bb_solver solver = {0};
    const bb_status status = any ? resample(&arena, b, &solver) : BB_OK;
    bb_solver_close(&solver);
    bb_arena_free(&arena);
    return status;
}
