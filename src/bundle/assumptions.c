#include "bundle/assumptions.h"

#include "bundle/fine_shape.h"
#include "bundle/jackknife.h"
#include "bundle/lenses.h"

enum { FIRST_ROUNDS = 10, LATER_ROUNDS = 6 };
static const double LOOSE[BB_SHAPE_TERMS] = {0.05, 0.02, 0.02, 0.03, 0.03, 0.03};
static const double EXACT = 1e-7;           /* the deviation of a term that has no tolerance */
static const double BEYOND = 4;             /* standard deviations, at which a term is not within its tolerance */
static const double SAME_SIZE = 0.006;      /* prints that differ by less were printed at one scale */
static const double LEAST_MISPRINT = 0.002; /* less than this is the pictures' own bias */
static const double SUSPECT = 30, CONTRADICTED = 45; /* chi-square of a lens, whose mean is about 9 */
static const double LOOSE_PUPIL = 0.2;               /* of the distance */

void bb_set_print_prior(double tolerance, bool is_printer, bb_variable *terms) {
    double shared[BB_SHAPE_TERMS], own[BB_SHAPE_TERMS];
    bb_print_deviations(tolerance, shared, own);
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        terms->deviations[k] = (is_printer ? shared[k] : own[k]) + EXACT;
}

bool bb_is_misprinted(const bb_variable *terms, int term) { return terms->deviations[term] == LOOSE[term]; }

static bool is_beyond(const bb_variable *terms, int k, double tolerance) {
    const double value = terms->value.numbers[k], prior = bb_shape_within(tolerance).covariance[k * BB_SHAPE_TERMS + k];
    return fabs(value) > LEAST_MISPRINT && bb_square(value) > bb_square(BEYOND) * (prior + terms->variances[k]);
}

/* Gives one loose term its tolerance back. Returns whether it was loose. */
static bool tighten(bb_variable *terms, int k, double tolerance, bool is_printer) {
    bb_variable tight = *terms;
    bb_set_print_prior(tolerance, is_printer, &tight);
    if (!bb_is_misprinted(terms, k))
        return false;
    terms->deviations[k] = tight.deviations[k];
    return true;
}

static double size_of(const bb_bundle_print *print) { return print->unknowns.own->value.numbers[BB_SIZE]; }

/* That of most prints. Of two equal groups it is the larger one's, since printers shrink a page to fit. */
static double usual_size(const bb_bundle *b) {
    double usual = 0, most = 0;
    for (const bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++) {
        double votes = size_of(print);
        for (const bb_bundle_print *other = b->prints; other != b->prints + b->print_count; other++)
            votes += fabs(size_of(other) - size_of(print)) < SAME_SIZE;
        usual = votes > most ? size_of(print) : usual, most = fmax(votes, most);
    }
    return usual;
}

/* Pictures give only the ratios of sizes. So those of the usual size are tightened first, and the rest tested after. */
static bool tighten_prints(bb_bundle *b, bool is_first) {
    const double usual = usual_size(b);
    bool any = false;
    for (const bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++) {
        bb_variable *own = print->unknowns.own, *printer = print->unknowns.printer;
        for (int k = 0; k < BB_SHAPE_TERMS && !print->is_known; k++)
            if (k == BB_SIZE && is_first ? fabs(size_of(print) - usual) < SAME_SIZE
                                         : !is_beyond(own, k, print->tolerance))
                any |= tighten(own, k, print->tolerance, false);
        if (!is_first && !is_beyond(printer, BB_SIZE, print->tolerance))
            any |= tighten(printer, BB_SIZE, print->tolerance, true);
    }
    return any;
}

bb_status bb_bundle_start(bb_bundle *b) {
    for (const bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++) {
        for (int k = 0; k < BB_SHAPE_TERMS && !print->is_known; k++)
            print->unknowns.own->deviations[k] = LOOSE[k];
        if (b->has_scale && print->unknowns.printer->deviations[BB_SIZE] > 0)
            print->unknowns.printer->deviations[BB_SIZE] = LOOSE[BB_SIZE];
    }
    BB_TRY(bb_bundle_fit(b, FIRST_ROUNDS));
    bb_measure_coverage(b);
    return BB_OK;
}

static bool is_doubtful(const bb_bundle_lens *lens, double limit) {
    return lens->standing == BB_LENS_DOUBTED ? bb_contradiction(lens) > limit : bb_pupil_matters(lens);
}

static bool is_any_suspect(const bb_bundle *b) {
    bool any = false;
    for (size_t i = 0; i < b->lens_count; i++)
        any |= is_doubtful(&b->lenses[i], SUSPECT);
    return any;
}

static void clear_lens(bb_bundle_lens *lens) {
    lens->fits_pupil = false, lens->unknowns.pupil.value.numbers[0] = 0;
    if (lens->standing == BB_LENS_DOUBTED)
        bb_set_standing(lens, BB_LENS_TRUSTED);
}

/* A trusted lens is freed, and an unknown one gets a pupil that moves. */
static bb_status question_lenses(bb_bundle *b) {
    bool is_kept;
    for (bb_bundle_lens *lens = b->lenses; lens != b->lenses + b->lens_count; lens++) {
        lens->fits_pupil = lens->standing == BB_LENS_UNKNOWN;
        lens->unknowns.pupil.deviations[0] = LOOSE_PUPIL * lens->distance;
        if (!lens->fits_pupil)
            bb_set_standing(lens, BB_LENS_DOUBTED);
    }
    BB_TRY(bb_bundle_try(b, is_any_suspect, &is_kept));
    for (size_t i = 0; i < b->lens_count && !is_kept; i++)
        clear_lens(&b->lenses[i]);
    return is_kept ? bb_bundle_fit(b, FIRST_ROUNDS) : BB_OK;
}

bb_status bb_bundle_adjust(bb_bundle *b) {
    static bb_status (*const REFINEMENTS[])(bb_bundle *, bool *) = {bb_agree_on_turns, bb_free_reliefs,
                                                                    bb_free_offsets};
    BB_TRY(bb_bundle_start(b));
    BB_TRY(question_lenses(b));
    for (size_t i = 0; i < BB_LENGTH(REFINEMENTS); i++) {
        bool any;
        BB_TRY(REFINEMENTS[i](b, &any));
        BB_TRY(bb_bundle_fit(b, any ? LATER_ROUNDS : 0));
    }
    tighten_prints(b, true);
    BB_TRY(bb_bundle_fit(b, LATER_ROUNDS));
    BB_TRY(bb_jackknife_lenses(b));
    bool any = tighten_prints(b, false);
    for (bb_bundle_lens *lens = b->lenses; lens != b->lenses + b->lens_count; lens++) {
        any |= lens->standing != BB_LENS_TRUSTED;
        if (!is_doubtful(lens, CONTRADICTED))
            clear_lens(lens);
        if (lens->standing == BB_LENS_UNKNOWN)
            bb_assume_square_pixels(lens);
    }
    BB_TRY(bb_bundle_fit(b, any ? LATER_ROUNDS : 0));
    return bb_jackknife_lenses(b);
}
