#include "search/verify/candidate.h"

#include "base/parallel.h"
#include "photometric/reduce.h"
#include "search/tuning.h"

static const bb_effort COARSE = {.steps = 7, .tolerance = 0.1F, .suppleness = 0.004, .wariness = 0.97F};
static const bb_effort FINE = {.steps = 5, .tolerance = 0.02F, .suppleness = 0.02, .wariness = 0.97F, .centres = 256};

double bb_trial_odds(const bb_search *search, bb_trial *t) {
    t->features =
        bb_identity_features_of(search, &t->comparison, &t->evidence,
                                isfinite(t->branches.best.cost) ? &t->branches.best : NULL, t->hypothesis->odds);
    return bb_identity_odds(search, &t->features);
}

static bb_status trace(const bb_search *search, const bb_trial *t, bb_trace_stage stage) {
    const bb_hypothesis *hypothesis = t->hypothesis;
    bb_trace_event event = {.stage = stage, .board = (int)hypothesis->board, .odds = (float)t->odds};
    for (size_t i = 0; i < 2; i++) {
        event.pairs[i] = hypothesis->pairs[i && hypothesis->count ? hypothesis->count - 1 : 0];
        bb_place(isfinite(t->odds) ? &t->branches.best.placement : &t->comparison.placement, event.pairs[i].board,
                 event.pairs[i].pixel);
    }
    for (int i = 0; i < BB_IDENTITY_FEATURES; i++)
        event.values[i] = (float)t->features.values[i];
    return bb_trace_add(search, event);
}

typedef struct {
    const bb_search *search;
    bb_trials batch;
} weighing;

/* Only what might be plausible with the best conceivable placement is reduced to one. A trace gets the rest too, so
 * that the identity score is fitted to more than what it already lets through. */
static bb_status weigh(const void *context, size_t index) {
    const bb_search *search = ((const weighing *)context)->search;
    bb_trial *t = ((const weighing *)context)->batch.items[index];
    const bb_fit *fit = t->comparison.fit;
    t->evidence = (bb_evidence){0};
    t->odds = -INFINITY;
    t->branches.best.cost = INFINITY;
    if (fit && fit->noise < HOPELESS_MISFIT * fit->contrast)
        BB_TRY(bb_weigh(search->arena, &t->comparison, &t->evidence));
    if (t->evidence.agreement >= LEAST_AGREEMENT && (search->trace || bb_trial_odds(search, t) >= PLAUSIBLE))
        t->branches = bb_reduce(search->pyramid, &t->comparison);
    if (isfinite(t->branches.best.cost))
        t->odds = bb_trial_odds(search, t);
    return BB_OK;
}

static bb_status compare(const bb_search *search, const bb_effort *effort, bb_trials batch) {
    bb_comparison **comparisons;
    BB_NEW(search->arena, comparisons, batch.count);
    for (size_t i = 0; i < batch.count; i++)
        comparisons[i] = &batch.items[i]->comparison;
    BB_TRY(bb_compare(search->arena, search->pyramid, effort, comparisons, batch.count));
    BB_TRY(bb_in_parallel(weigh, &(weighing){search, batch}, batch.count, 150));
    for (size_t i = 0; i < batch.count && search->trace; i++)
        BB_TRY(trace(search, batch.items[i], effort == &FINE ? BB_TRACE_FINE : BB_TRACE_COARSE));
    bb_statistics_lap(search->statistics, effort == &FINE ? "seconds.refine" : "seconds.verify");
    return BB_OK;
}

bb_status bb_trials_open(const bb_search *search, bb_hypothesis *const *hypotheses, size_t count, double pixels,
                         bb_trials *opened) {
    bb_trial *all;
    BB_NEW(search->arena, all, count);
    BB_NEW(search->arena, opened->items, count);
    opened->count = count;
    for (size_t i = 0; i < count; i++) {
        opened->items[i] = &all[i];
        all[i].hypothesis = hypotheses[i];
        all[i].comparison = hypotheses[i]->comparison;
        all[i].comparison.pixels = pixels;
        all[i].box = hypotheses[i]->comparison.box;
    }
    return BB_OK;
}

void bb_trial_move_on(bb_trial *t) {
    if (t->odds >= PLAUSIBLE) {
        t->comparison.placement = t->branches.best.placement;
    } else {
        t->comparison.placement = t->hypothesis->comparison.placement;
        t->comparison.appearance = t->hypothesis->comparison.appearance;
    }
}

/* Widens the box as far as its fit should hold. False if that is the whole board. */
static bool widen(bb_comparison *comparison, bb_box *box) {
    const bb_box whole = bb_whole_board(comparison->board);
    const double side = fmax(box->high[0] - box->low[0], box->high[1] - box->low[1]),
                 margin = side * (BOX_GROWTH - 1) / 2;
    bool partial = false;
    for (int axis = 0; axis < 2; axis++) {
        box->low[axis] = fmax(box->low[axis] - margin, whole.low[axis]);
        box->high[axis] = fmin(box->high[axis] + margin, whole.high[axis]);
        partial |= whole.high[axis] - whole.low[axis] > 1.5 * (box->high[axis] - box->low[axis]);
    }
    comparison->box = partial ? *box : whole;
    return partial;
}

/* Further comparisons of some trials. Each works on a copy, which replaces its trial only if it turns out well. */
typedef struct {
    bb_trials copies;
    bb_trial **originals;
} retrials;

static bb_status open_retrials(const bb_search *search, bb_trials all, retrials *again) {
    bb_trial *copies;
    BB_NEW(search->arena, copies, all.count);
    BB_NEW(search->arena, again->copies.items, all.count);
    BB_NEW(search->arena, again->originals, all.count);
    again->copies.count = all.count;
    for (size_t i = 0; i < all.count; i++) {
        copies[i] = *all.items[i];
        again->copies.items[i] = &copies[i];
        again->originals[i] = all.items[i];
    }
    return BB_OK;
}

/* Keeps those that `prepare` makes ready for another comparison, and runs them together. */
static bb_status retry(const bb_search *search, const bb_effort *effort,
                       bool (*prepare)(bb_trial *copy, const bb_trial *original), retrials *again) {
    size_t kept = 0;
    for (size_t i = 0; i < again->copies.count; i++) {
        if (prepare(again->copies.items[i], again->originals[i])) {
            again->originals[kept] = again->originals[i];
            again->copies.items[kept++] = again->copies.items[i];
        }
    }
    again->copies.count = kept;
    return compare(search, effort, again->copies);
}

/* Retries while `prepare` will, and takes over each comparison that has the least odds. */
static bb_status repeat(const bb_search *search, const bb_effort *effort,
                        bool (*prepare)(bb_trial *copy, const bb_trial *original), double least_odds, bb_trials all) {
    retrials again;
    BB_TRY(open_retrials(search, all, &again));
    while (again.copies.count) {
        BB_TRY(retry(search, effort, prepare, &again));
        for (size_t i = 0; i < again.copies.count; i++)
            if (again.copies.items[i]->odds >= least_odds)
                *again.originals[i] = *again.copies.items[i];
    }
    return BB_OK;
}

static bool prepare_wider(bb_trial *t, const bb_trial *original) {
    (void)original;
    if (!(t->odds >= PLAIN && t->evidence.seen_share > MOSTLY_SEEN / 2 && widen(&t->comparison, &t->box)))
        return false;
    bb_trial_move_on(t);
    return true;
}

/* Compares a box around each hypothesis's pairs, and then ever wider ones. A wider one that fails, as where the rest of
 * the board is hidden, changes nothing. */
bb_status bb_compare_coarsely(const bb_search *search, bb_trials all) {
    BB_TRY(compare(search, &COARSE, all));
    return repeat(search, &COARSE, prepare_wider, PLAIN, all);
}

/* Noise, a Bayer mosaic or sharpening can drown at one level a board that is plain at the next. */
static bool may_be_drowned(const bb_trial *t) {
    const bb_fit *fit = t->comparison.fit;
    return fit && fit->noise > NOISY_MISFIT * fit->contrast && fit->columns * fit->rows >= 9 &&
           (t->odds < PLAIN || t->evidence.seen_share < MOSTLY_SEEN);
}

/* How far the fit has ended from its start, in pixels of its level. */
static double stray_of(const bb_trial *t) {
    double most = 0;
    for (int i = 0; i < 4 && t->odds >= CERTAIN; i++) {
        bb_pair pair = {0};
        bb_box_point(&t->comparison.box, i % 2 ? 0.85 : 0.15, i / 2 ? 0.85 : 0.15, pair.board);
        if (bb_place(&t->branches.best.placement, pair.board, pair.pixel))
            most = fmax(most, bb_squared_error(&t->comparison.placement, &pair));
    }
    return sqrt(most) / t->comparison.shrink;
}

/* The field is only a quadratic, so it cannot undo a start that was far off on a large or bent board. Each repeat comes
 * nearer.
 */
static bool prepare_nearer(bb_trial *t, const bb_trial *original) {
    (void)original;
    if ((t->comparison.shrink == 1 && t->branches.best.placement.model != BB_MODEL_BOWED) ||
        t->repeats == MOST_REPEATS || !(stray_of(t) > (t->repeats ? NEAR_STRAY : FAR_STRAY)))
        return false;
    t->repeats++;
    bb_trial_move_on(t);
    return true;
}

static bool prepare_coarser(bb_trial *start, const bb_trial *compared) {
    start->comparison.least_shrink = 2 * compared->comparison.shrink;
    return may_be_drowned(compared) && (start->odds >= CERTAIN || start->hypothesis->odds >= SURE_ODDS);
}

/* Each trial keeps the level at which the board is surest. */
bb_status bb_compare_finely(const bb_search *search, bb_trials all) {
    retrials again;
    BB_TRY(open_retrials(search, all, &again));
    BB_TRY(compare(search, &FINE, all));
    BB_TRY(retry(search, &FINE, prepare_coarser, &again));
    for (size_t i = 0; i < again.copies.count; i++)
        if (again.copies.items[i]->odds > again.originals[i]->odds)
            *again.originals[i] = *again.copies.items[i];
    return repeat(search, &FINE, prepare_nearer, CERTAIN, all);
}

bb_status bb_compare_once(const bb_search *search, bb_trials all) { return compare(search, &FINE, all); }
