/* How a print differs from its design. */
#pragma once

#include "base/numbers.h"

/* The six numbers of any print, each a share. The size stretches both sides, and the aspect stretches y and shrinks x.
 * The shear adds so much of y to x, and of x to y. The bow's three are as a placement's. */
enum { BB_SIZE, BB_ASPECT, BB_SHEAR, BB_BOW, BB_SHAPE_TERMS = BB_BOW + 3 };

/* Finer shape is in Legendre's polynomials: of degrees 3 to 6 across the paper, and 2 to 4 along each of its axes. */
enum { BB_RELIEF_DEGREE = 6, BB_POLYNOMIALS = 28, BB_FIRST_RELIEF = 6, BB_RELIEF_TERMS = 22 };
enum { BB_FIRST_CREEP = 3, BB_CREEP_TERMS = 12 };

#define BB_OFFICE_TOLERANCE 0.002 /* three real prints had y over x off by 0.08, 0.16 and 0.45 % */

typedef struct {
    bool is_surveyed; /* if not, only the covariance counts */
    double terms[BB_SHAPE_TERMS], covariance[BB_SHAPE_TERMS * BB_SHAPE_TERMS];
    double half[2]; /* mm; the board's sides */
    bool has_relief;
    double relief[BB_RELIEF_TERMS], creep[2 * BB_CREEP_TERMS]; /* mm RMS */
    const double (*offsets)[3]; /* mm, of each blob from that smooth sheet; may be NULL */
} bb_shape;

/* The standard deviations of the terms that one printer's sheets share, and of those that are each sheet's own. */
void bb_print_deviations(double tolerance, double shared[BB_SHAPE_TERMS], double own[BB_SHAPE_TERMS]);

/* Of a print that has not been surveyed. */
bb_shape bb_shape_within(double tolerance);

/* The products of Legendre's polynomials in u and v, by total degree. Each has a mean square of 1 from -1 to 1. */
void bb_legendre(double u, double v, int degree, double *products);

/* Paper bends without stretching. Round a cylinder of curvature k, x goes to sin(k x) / k and z to (1 - cos(k x)) / k.
 * These are their series, with k x as the vector C p, so that they hold about any axis. */
static inline void bb_bend(const double bow[3], double reach, double point[3]) {
    const double turn[2] = {(2 * bow[0] * point[0] + bow[1] * point[1]) / reach,
                            (bow[1] * point[0] + 2 * bow[2] * point[1]) / reach};
    const double q = turn[0] * point[0] + turn[1] * point[1], m = turn[0] * turn[0] + turn[1] * turn[1];
    const double shortening = q / 6 * (1 - m / 20 * (1 - m / 42));
    point[0] -= shortening * turn[0], point[1] -= shortening * turn[1];
    point[2] = q / 2 * (1 - m / 12 * (1 - m / 30));
}

/* Where the six numbers put a point of the design, and its derivative by each of them. */
void bb_misprint(const double terms[BB_SHAPE_TERMS], double reach, const double point[2], double printed[3]);
void bb_misprint_slopes(const double terms[BB_SHAPE_TERMS], double reach, const double point[2],
                        double slopes[BB_SHAPE_TERMS][3]);

/* The relief's polynomials at a point. Beyond the board they stay as at its edge. */
void bb_relief_at(const double half[2], const double point[2], double polynomials[BB_POLYNOMIALS]);
void bb_add_relief(const double *relief, const double *creep, const double polynomials[BB_POLYNOMIALS],
                   double printed[3]);

/* A point of the smooth sheet, with this much more bow. */
void bb_shape_point(const bb_shape *shape, const double bow[3], const double point[2], double printed[3]);
