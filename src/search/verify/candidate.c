#include "search/verify/candidate.h"

#include "base/parallel.h"
#include "photometric/align.h"
#include "photometric/reduce.h"
#include "search/verify/constants.h"

static const bb_effort COARSE = {
    .steps = 7, .tolerance = 0.4F, .faintest = 0.3, .suppleness = 0.004, .rim_distrust = 0.97F};
static const bb_effort FINE = {
    .steps = 5, .tolerance = 0.04F, .faintest = 0.2, .suppleness = 0.02, .rim_distrust = 0.97F};

double bb_candidate_odds(const bb_search *search, bb_candidate *c) {
    c->features =
        bb_identity_features_of(search, &c->alignment, &c->evidence,
                                isfinite(c->branches.best.cost) ? &c->branches.best : NULL, c->hypothesis->odds);
    return bb_identity_odds(&c->features);
}

static bb_status trace(const bb_search *search, const bb_candidate *c, bb_trace_stage stage) {
    const bb_hypothesis *hypothesis = c->hypothesis;
    bb_trace_event event = {.stage = stage, .board = (int)hypothesis->board, .odds = (float)c->odds};
    for (size_t i = 0; i < 2; i++) {
        event.pairs[i] = hypothesis->pairs[i && hypothesis->count ? hypothesis->count - 1 : 0];
        bb_place(isfinite(c->odds) ? &c->branches.best.placement : &c->alignment.placement, event.pairs[i].board,
                 event.pairs[i].pixel);
    }
    for (int i = 0; i < BB_IDENTITY_FEATURES; i++)
        event.values[i] = (float)c->features.values[i];
    return bb_trace_add(search, event);
}

typedef struct {
    const bb_search *search;
    bb_candidates batch;
} weighing;

/* Only what might be plausible with the best conceivable placement is reduced to one. A trace gets the rest too, so
 * that the identity score is fitted to more than what it already lets through. */
static bb_status weigh(const void *context, size_t index) {
    const bb_search *search = ((const weighing *)context)->search;
    bb_candidate *c = ((const weighing *)context)->batch.items[index];
    const bb_fit *fit = c->alignment.fit;
    c->evidence = (bb_evidence){0};
    c->odds = -INFINITY;
    c->branches.best.cost = INFINITY;
    if (fit && fit->noise < HOPELESS_MISFIT * fit->contrast)
        BB_TRY(bb_weigh(search->arena, &c->alignment, &c->evidence));
    if (c->evidence.agreement >= LEAST_AGREEMENT && (search->trace || bb_candidate_odds(search, c) >= PLAUSIBLE))
        c->branches = bb_reduce(search->pyramid, &c->alignment, 1);
    if (isfinite(c->branches.best.cost))
        c->odds = bb_candidate_odds(search, c);
    return BB_OK;
}

static bb_status compare(const bb_search *search, const bb_effort *effort, bb_candidates batch) {
    bb_alignment **alignments;
    BB_NEW(search->arena, alignments, batch.count);
    for (size_t i = 0; i < batch.count; i++)
        alignments[i] = &batch.items[i]->alignment;
    bb_effort own = *effort;
    own.centres = effort == &FINE ? search->budget->centres : 0;
    BB_TRY(bb_align(search->arena, search->pyramid, &own, alignments, batch.count));
    BB_TRY(bb_in_parallel(weigh, &(weighing){search, batch}, batch.count, 150));
    for (size_t i = 0; i < batch.count && search->trace; i++)
        BB_TRY(trace(search, batch.items[i], effort == &FINE ? BB_TRACE_FINE : BB_TRACE_COARSE));
    bb_statistics_lap(search->statistics, effort == &FINE ? "seconds.refine" : "seconds.verify");
    return BB_OK;
}

bb_status bb_candidates_open(const bb_search *search, bb_hypothesis *const *hypotheses, size_t count, double pixels,
                             bb_candidates *opened) {
    bb_candidate *all;
    BB_NEW(search->arena, all, count);
    BB_NEW(search->arena, opened->items, count);
    opened->count = count;
    for (size_t i = 0; i < count; i++) {
        opened->items[i] = &all[i];
        all[i].hypothesis = hypotheses[i];
        all[i].alignment = hypotheses[i]->alignment;
        all[i].alignment.pixels = pixels;
    }
    return BB_OK;
}

void bb_candidate_move_on(bb_candidate *c) {
    if (c->odds >= PLAUSIBLE) {
        c->alignment.placement = c->branches.best.placement;
    } else {
        c->alignment.placement = c->hypothesis->alignment.placement;
        c->alignment.appearance = c->hypothesis->alignment.appearance;
    }
}

/* Further alignments of some candidates. Each works on a copy, which replaces its candidate only if it turns out well.
 */
typedef struct {
    bb_candidates copies;
    bb_candidate **originals;
} retries;

static bb_status open_retries(const bb_search *search, bb_candidates all, retries *again) {
    bb_candidate *copies;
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

/* Keeps those that `prepare` makes ready for another alignment, and runs them together. */
static bb_status retry(const bb_search *search, bool (*prepare)(bb_candidate *copy, const bb_candidate *original),
                       retries *again) {
    size_t kept = 0;
    for (size_t i = 0; i < again->copies.count; i++) {
        if (prepare(again->copies.items[i], again->originals[i])) {
            again->originals[kept] = again->originals[i];
            again->copies.items[kept++] = again->copies.items[i];
        }
    }
    again->copies.count = kept;
    return compare(search, &FINE, again->copies);
}

bb_status bb_align_coarsely(const bb_search *search, bb_candidates all) { return compare(search, &COARSE, all); }

/* Noise, a Bayer mosaic or sharpening can drown at one level a board that is plain at the next. */
static bool may_be_drowned(const bb_candidate *c) {
    const bb_fit *fit = c->alignment.fit;
    return fit && fit->noise > NOISY_MISFIT * fit->contrast && fit->columns * fit->rows >= 9 &&
           (c->odds < PLAIN || c->evidence.seen_share < MOSTLY_SEEN);
}

/* How far the fit has ended from its start, in pixels of its level. */
static double stray_of(const bb_candidate *c) {
    double most = 0;
    for (int i = 0; i < 4 && c->odds >= CERTAIN; i++) {
        bb_pair pair = {0};
        bb_box_point(&c->alignment.box, i % 2 ? 0.85 : 0.15, i / 2 ? 0.85 : 0.15, pair.board);
        if (bb_place(&c->branches.best.placement, pair.board, pair.pixel))
            most = fmax(most, bb_squared_error(&c->alignment.placement, &pair));
    }
    return sqrt(most) / c->alignment.shrink;
}

/* The field is only a quadratic, so it cannot undo a start that was far off on a large or bent board. Each repeat comes
 * nearer.
 */
static bool prepare_nearer(bb_candidate *c, const bb_candidate *original) {
    (void)original;
    if ((c->alignment.shrink == 1 && c->branches.best.placement.model != BB_MODEL_BOWED) ||
        c->repeats == MOST_REPEATS || !(stray_of(c) > (c->repeats ? NEAR_STRAY : FAR_STRAY)))
        return false;
    c->repeats++;
    bb_candidate_move_on(c);
    return true;
}

static bool prepare_coarser(bb_candidate *start, const bb_candidate *compared) {
    start->alignment.least_shrink = 2 * compared->alignment.shrink;
    return may_be_drowned(compared) && (start->odds >= CERTAIN || start->hypothesis->odds >= SURE_ODDS);
}

/* Each candidate keeps the level at which the board is surest. */
bb_status bb_align_finely(const bb_search *search, bb_candidates all) {
    retries again;
    BB_TRY(open_retries(search, all, &again));
    BB_TRY(compare(search, &FINE, all));
    BB_TRY(retry(search, prepare_coarser, &again));
    for (size_t i = 0; i < again.copies.count; i++)
        if (again.copies.items[i]->odds > again.originals[i]->odds)
            *again.originals[i] = *again.copies.items[i];
    BB_TRY(open_retries(search, all, &again));
    while (again.copies.count) {
        BB_TRY(retry(search, prepare_nearer, &again));
        for (size_t i = 0; i < again.copies.count; i++)
            if (again.copies.items[i]->odds >= CERTAIN)
                *again.originals[i] = *again.copies.items[i];
    }
    return BB_OK;
}

bb_status bb_align_once(const bb_search *search, bb_candidates all) { return compare(search, &FINE, all); }
