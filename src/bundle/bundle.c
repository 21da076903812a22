#include "bundle/bundle.h"

#include <string.h>

#include "bundle/lenses.h"
#include "bundle/normal_points.h"
#include "bundle/variances.h"
#include "geometry/centre_errors.h"

enum { MOST_STEPS = 12, RECENT_VIEWS = 32 };
static const double NEGLIGIBLE = 0.3, NEGLIGIBLE_SHARE = 0.01; /* falls of the cost: in all, and for each view */
static const double SETTLED = 1.25;                            /* a factor by which no deviation has changed */
/* Views that are nearer than this, as a share of their distance and in angle, err alike. */
static const double SAME_PLACE = 0.003, SAME_ANGLE = 3 * BB_DEGREE;

bb_status bb_bundle_open(bb_arena *arena, size_t lenses, size_t prints, size_t views, bb_bundle *b) {
    *b = (bb_bundle){.arena = arena};
    bb_guess_deviations(b);
    BB_NEW(arena, b->lenses, lenses);
    BB_NEW(arena, b->prints, prints);
    BB_NEW(arena, b->views, views);
    BB_NEW(arena, b->drifts, views);
    return BB_OK;
}

bb_bundle_lens *bb_bundle_add_lens(bb_bundle *b, const bb_camera *camera, bb_variable *errors, bool is_unknown,
                                   int coefficients) {
    bb_bundle_lens *lens = &b->lenses[b->lens_count++];
    lens->given = *camera, lens->given_errors = errors, lens->coefficients = coefficients;
    lens->unknowns.pupil = bb_numbers_variable(1, 0, BB_STAGE_LAST);
    bb_set_standing(lens, is_unknown ? BB_LENS_UNKNOWN : BB_LENS_TRUSTED);
    return lens;
}

bb_bundle_print *bb_bundle_add_print(bb_bundle *b, const bb_measurement *first, bb_variable *place,
                                     bb_variable *printer, bb_variable *own) {
    bb_bundle_print *print = &b->prints[b->print_count++];
    print->unknowns = (bb_print_unknowns){first->board,
                                          place,
                                          printer,
                                          own,
                                          .relief = bb_numbers_variable(BB_RELIEF_TERMS, 0, BB_STAGE_SECOND),
                                          .creep = bb_numbers_variable(2 * BB_CREEP_TERMS, 0, BB_STAGE_SECOND)};
    print->tolerance = first->print.tolerance, print->symmetry = first->symmetry;
    return print;
}

static bb_status copy_centres(bb_arena *arena, const bb_measurement *measurement, bb_bundle_view *view) {
    const bb_board_info *board = &measurement->board->info;
    BB_NEW(arena, view->measured, measurement->count);
    BB_NEW(arena, view->misses, measurement->count);
    for (const bb_measured_centre *c = measurement->centres; c != measurement->centres + measurement->count; c++) {
        BB_REQUIRE(c->blob < board->blob_count, "a detection of \"%s\" has the centres of another board", board->name);
        const bb_blob *blob = &board->blobs[c->blob];
        bb_pair *pair = &view->measured[view->count];
        *pair = (bb_pair){{blob->x, blob->y}, {c->pixel[0], c->pixel[1]}, .sigma = blob->sigma, .blob = c->blob};
        bb_pair_set_covariance(pair, (double[]){c->covariance[0], c->covariance[1], c->covariance[2]});
        view->count += pair->deviation > 0 && isfinite(pair->deviation + pair->pixel[0] + pair->pixel[1]);
    }
    return BB_OK;
}

bb_status bb_bundle_add_view(bb_bundle *b, bb_bundle_lens *lens, bb_variable *mount, bb_variable *station,
                             bb_bundle_print *print, const bb_measurement *measurement, const bb_pose *turn) {
    BB_RESERVE(b->arena, print->views, print->view_count, print->capacity, 1);
    bb_bundle_view *view = &b->views[print->views[print->view_count++] = b->view_count++];
    bb_centres *centres = &view->centres;
    bb_centres_open(centres, &lens->unknowns, mount, station, &print->unknowns);
    BB_TRY(copy_centres(b->arena, measurement, view));
    if (bb_pose_angle(turn, &BB_IDENTITY_POSE) > SAME_ANGLE)
        bb_turn_centres(&measurement->board->info, turn, view->measured, &view->count);
    double squares = 1;
    for (size_t i = 0; i < 2 * view->count; i++)
        centres->middle[i % 2] += view->measured[i / 2].pixel[i % 2] / (double)view->count;
    for (size_t i = 0; i < 2 * view->count; i++)
        squares += bb_square(view->measured[i / 2].pixel[i % 2] - centres->middle[i % 2]) / (double)view->count;
    centres->radius = sqrt(squares);
    double weights = 1e-30;
    for (size_t i = 0; i < view->count; i++)
        weights += 1 / bb_square(view->measured[i].deviation);
    view->usual_deviation = sqrt((double)view->count / weights);
    view->print = print;
    view->warp = (bb_nuisance){&centres->warp, 1, 1};
    return BB_OK;
}

bb_status bb_bundle_add_drift(bb_bundle *b, size_t first) {
    bb_variable *drift;
    bb_projection projection;
    BB_NEW(b->arena, drift, 1);
    *drift = bb_pose_variable(BB_IDENTITY_POSE, BB_STAGE_FIRST);
    for (size_t i = first; i < b->view_count; i++)
        b->views[i].centres.residual.ends[BB_VIEW_DRIFT] = drift;
    bb_projection_open(&b->views[first].centres, &projection);
    b->drifts[b->drift_count++] = (bb_nuisance){drift, bb_norm(projection.pose.t), 1};
    return BB_OK;
}

static bb_status free_shape(bb_arena *arena, bb_bundle_print *print, bb_solver *s) {
    bb_print_unknowns *own = &print->unknowns;
    if (print->fits_relief) {
        BB_TRY(bb_solver_free_variable(arena, s, &own->relief));
        BB_TRY(bb_solver_free_variable(arena, s, &own->creep));
    }
    for (size_t blob = 0; print->fits_offsets && blob < own->board->info.blob_count; blob++)
        if (own->offsets[blob])
            BB_TRY(bb_solver_free_variable(arena, s, own->offsets[blob]));
    return BB_OK;
}

bb_status bb_bundle_solver(bb_arena *arena, bb_bundle *b, bool fine, bb_solver *s) {
    *s = b->others;
    s->free_capacity = s->free_count, s->capacity = s->count; /* so that the lists are copied before they grow */
    for (bb_bundle_lens *lens = b->lenses; lens != b->lenses + b->lens_count; lens++) {
        for (int k = 0; k < BB_LENS_NODES && lens->standing != BB_LENS_TRUSTED; k++)
            BB_TRY(bb_solver_free_variable(arena, s, &lens->errors[k]));
        if (lens->fits_pupil)
            BB_TRY(bb_solver_free_variable(arena, s, &lens->unknowns.pupil));
    }
    for (size_t i = 0; i < b->print_count && fine; i++)
        BB_TRY(free_shape(arena, &b->prints[i], s));
    for (size_t i = 0; i < b->drift_count; i++)
        BB_TRY(bb_solver_free_variable(arena, s, b->drifts[i].variable));
    bb_measure_misses(b);
    bb_apply_deviations(b);
    for (bb_bundle_view *view = b->views; view != b->views + b->view_count; view++) {
        BB_TRY(bb_make_normal_points(arena, fine && view->is_key, view));
        BB_TRY(bb_solver_free_variable(arena, s, &view->centres.warp));
        BB_TRY(bb_solver_add(arena, s, &view->centres.residual));
    }
    return BB_OK;
}

typedef struct {
    bool (*is_better)(const bb_bundle *bundle); /* may be NULL */
    bool is_kept;
    double change; /* the largest factor by which the errors' sizes have */
} round_outcome;

static bb_status fit_in(bb_arena *arena, bb_bundle *b, bb_solver *s, round_outcome *outcome) {
    bb_value *before;
    bool is_determined;
    BB_TRY(bb_bundle_solver(arena, b, true, s));
    BB_TRY(bb_solver_open(arena, s));
    BB_NEW(arena, before, outcome->is_better ? s->free_count : 0);
    for (size_t v = 0; v < s->free_count && outcome->is_better; v++)
        before[v] = s->free[v]->value;
    const double first_cost = bb_solver_cost(s);
    bb_solver_minimise(s, NEGLIGIBLE + NEGLIGIBLE_SHARE * (double)b->view_count, MOST_STEPS);
    BB_TRY(bb_solver_invert(s, &is_determined));
    for (size_t i = 0; i < b->lens_count && is_determined; i++)
        bb_keep_lens_covariance(&s->matrix, &b->lenses[i]);
    outcome->is_kept = is_determined && (!outcome->is_better || outcome->is_better(b));
    BB_REQUIRE(is_determined || outcome->is_better, "the pictures leave the poses undetermined: take more varied ones");
    for (size_t v = 0; v < s->free_count && !outcome->is_kept; v++)
        s->free[v]->value = before[v];
    if (outcome->is_kept)
        outcome->change = fmax(bb_learn_deviations(b), sqrt((first_cost + 1) / (s->cost + 1)));
    return BB_OK;
}

static bb_status fit_once(bb_bundle *b, round_outcome *outcome) {
    bb_arena arena = {0};
    bb_solver solver = {0};
    const bb_status status = fit_in(&arena, b, &solver, outcome);
    bb_solver_close(&solver);
    bb_arena_free(&arena);
    if (b->rounds)
        ++*b->rounds;
    return status;
}

bb_status bb_bundle_fit(bb_bundle *b, int most_rounds) {
    round_outcome outcome = {.change = INFINITY};
    for (int round = 0; round < most_rounds && outcome.change > SETTLED; round++)
        BB_TRY(fit_once(b, &outcome));
    return BB_OK;
}

bb_status bb_bundle_try(bb_bundle *b, bool (*is_better)(const bb_bundle *bundle), bool *is_kept) {
    round_outcome outcome = {is_better, false, 0};
    const bb_status status = fit_once(b, &outcome);
    *is_kept = outcome.is_kept;
    return status;
}

static bool is_repeat(const bb_pose *a, const bb_pose *b) {
    const double gap[3] = {a->t[0] - b->t[0], a->t[1] - b->t[1], a->t[2] - b->t[2]};
    return bb_dot(gap, gap) < bb_square(SAME_PLACE) * bb_dot(a->t, a->t) && bb_pose_angle(a, b) < SAME_ANGLE;
}

/* Each view joins one of the last few that were new. The first pass counts in those views' shares, and the second
 * gives each of their repeats the same. */
void bb_share_repeats(const bb_pose *poses, bb_residual *const *residuals, size_t count) {
    for (int pass = 0; pass < 2; pass++) {
        size_t recent[RECENT_VIEWS], made = 0;
        for (size_t i = 0; i < count; i++) {
            size_t k = 0;
            while (k < BB_MIN(made, (size_t)RECENT_VIEWS) && !is_repeat(&poses[recent[k]], &poses[i]))
                k++;
            const bool is_new = k == BB_MIN(made, (size_t)RECENT_VIEWS);
            bb_residual *first = residuals[is_new ? (recent[made++ % RECENT_VIEWS] = i) : recent[k]];
            if (pass == 0)
                first->share = is_new ? 1 : 1 / (1 / first->share + 1);
            else
                residuals[i]->share = first->share;
        }
    }
}
