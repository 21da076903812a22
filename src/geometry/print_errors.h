/* What the errors of a print do to its pose. */
#pragma once

#include "geometry/influence.h"
#include "geometry/refine.h"

enum { BB_SHARED_TERMS = BB_BOW };

/* Python's pickles hold this as its 96 numbers and the tolerance. */
typedef struct {
    double tolerance;                  /* the gallery's */
    double assumed[BB_SHAPE_TERMS];    /* the terms that the pose was fitted with */
    double steps[BB_SHAPE_TERMS][6];   /* by which it is too far on, for each unit that a true term is larger */
    double covariance[36];             /* the part of the pose's that comes from these */
    double shared[BB_SHARED_TERMS][6]; /* steps for one standard deviation of each error of the printer */
} bb_print_errors;

/* A fit whose weights allowed for the print has that print's errors in its information. This takes them out, since they
 * neither grow with the image's noise nor average out over frames. `pulls` has J^T W F, a row of the model's length for
 * each term, where F is the data's derivative by that term. */
void bb_separate_print_errors(double pulls[BB_SHAPE_TERMS][BB_MOST_FREEDOMS], bb_solution *solution);

/* Adds them to the covariance of the solution's pose. */
void bb_add_print_errors(const bb_solution *solution, const bb_influence *influence, double covariance[36],
                         bb_print_errors *errors);
