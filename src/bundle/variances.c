#include "bundle/variances.h"

static const int WARP_DEGREES[2 * BB_WARP_TERMS] = {0, 1, 1, 2, 2, 2, 0, 1, 1, 2, 2, 2};
static const int DRIFT_KINDS[6] = {0, 0, 0, 1, 1, 1};

/* Of the noise of one centre. A larger warp would give each view a lens of its own. */
static const double FIRST_WARP = 0.2, LEAST_WARP = 0.03, MOST_WARP = 0.7;
static const double FIRST_DRIFT = 3e-4, LEAST_DRIFT = 3e-6; /* radians, and shares of the distance */
static const double LEAST_SHAPE = 1e-4;                     /* mm */
static const double TAIL = 4;      /* the degrees of freedom of Student's t, by which one view departs from the rest */
static const double INERTIA = 0.5; /* so many values' worth, which holds a deviation that the data do not determine */

typedef struct {
    double squares, freedoms;
} tally;

static tally tally_of(const bb_variable *variable, const double *offset, int k) {
    const double prior = bb_square(variable->deviations[k]);
    return (tally){bb_square(offset[k]) / prior, fmax(1 - variable->variances[k] / prior, 0)};
}

/* Returns the factor, and notes it in `change` if enough values are determined for it to matter. */
static double factor_of(tally t, double least, double most, double *change) {
    const double factor =
        bb_clamp(sqrt((t.squares + INERTIA) / (t.freedoms + INERTIA)), fmax(least, 0.2), fmin(most, 10));
    if (t.freedoms > 3 || factor > 1)
        *change = fmax(*change, fmax(factor, 1 / factor));
    return factor;
}

void bb_guess_deviations(bb_bundle *b) {
    b->warp[0] = b->warp[1] = b->warp[2] = FIRST_WARP;
    b->drift[0] = b->drift[1] = FIRST_DRIFT;
}

void bb_apply_deviations(bb_bundle *b) {
    for (bb_bundle_view *view = b->views; view != b->views + b->view_count; view++)
        for (int k = 0; k < 2 * BB_WARP_TERMS; k++)
            view->centres.warp.deviations[k] =
                b->warp[WARP_DEGREES[k]] * view->warp.unit * view->warp.looseness / sqrt(view->centres.residual.share);
    for (const bb_nuisance *drift = b->drifts; drift != b->drifts + b->drift_count; drift++)
        bb_set_pose_deviations(drift->variable, b->drift[0] * drift->unit * drift->looseness,
                               b->drift[1] * drift->looseness);
}

static void learn_nuisance(bb_nuisance *nuisance, const int *kinds, double share, tally *tallies) {
    double offset[BB_MOST_VALUES];
    tally whole = {0, 0};
    bb_variable_offset(nuisance->variable, offset);
    for (int k = 0; k < nuisance->variable->size; k++) {
        const tally own = tally_of(nuisance->variable, offset, k);
        whole.squares += own.squares / share, whole.freedoms += own.freedoms;
    }
    const double before = bb_square(nuisance->looseness);
    const double after = fmax((TAIL + whole.squares * before) / (TAIL + whole.freedoms), 1);
    for (int k = 0; k < nuisance->variable->size; k++) {
        const tally own = tally_of(nuisance->variable, offset, k);
        tallies[kinds[k]].squares += own.squares * before / after, tallies[kinds[k]].freedoms += share * own.freedoms;
    }
    nuisance->looseness = sqrt(after);
}

/* Values `first` to `end` of each of these variables, some of which may be NULL, grow or shrink together. */
static void learn_shape(bb_variable *const *variables, size_t count, int first, int end, double *change) {
    tally whole = {0, 0};
    double deviation = LEAST_SHAPE;
    for (size_t v = 0; v < count; v++) {
        for (int k = first; k < end && variables[v]; k++) {
            const tally own = tally_of(variables[v], variables[v]->value.numbers, k);
            whole.squares += own.squares, whole.freedoms += own.freedoms;
            deviation = variables[v]->deviations[first];
        }
    }
    const double factor = factor_of(whole, LEAST_SHAPE / deviation, INFINITY, change);
    for (size_t v = 0; v < count; v++)
        for (int k = first; k < end && variables[v]; k++)
            variables[v]->deviations[k] *= factor;
}

double bb_learn_deviations(bb_bundle *b) {
    tally warps[3] = {{0, 0}}, drifts[2] = {{0, 0}};
    double change = 1;
    for (bb_bundle_view *view = b->views; view != b->views + b->view_count; view++)
        learn_nuisance(&view->warp, WARP_DEGREES, view->centres.residual.share, warps);
    for (size_t i = 0; i < b->drift_count; i++)
        learn_nuisance(&b->drifts[i], DRIFT_KINDS, 1, drifts);
    for (int k = 0; k < 3; k++)
        b->warp[k] *= factor_of(warps[k], LEAST_WARP / b->warp[k], MOST_WARP / b->warp[k], &change);
    for (int k = 0; k < 2; k++)
        b->drift[k] *= factor_of(drifts[k], LEAST_DRIFT / b->drift[k], INFINITY, &change);
    for (bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++) {
        bb_print_unknowns *own = &print->unknowns;
        if (print->fits_relief) {
            learn_shape((bb_variable *[]){&own->relief}, 1, 0, BB_RELIEF_TERMS, &change);
            learn_shape((bb_variable *[]){&own->creep}, 1, 0, BB_CREEP_TERMS, &change);
            learn_shape((bb_variable *[]){&own->creep}, 1, BB_CREEP_TERMS, 2 * BB_CREEP_TERMS, &change);
        }
        if (print->fits_offsets) {
            learn_shape(own->offsets, own->board->info.blob_count, 0, 2, &change);
            learn_shape(own->offsets, own->board->info.blob_count, 2, 3, &change);
        }
    }
    return change;
}
