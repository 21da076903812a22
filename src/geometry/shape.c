#include "geometry/shape.h"

#include <string.h>

/* Each term's standard deviation, over that of one side's stretch. Two sides that stretch independently give the first
 * two. The shear is half of an angle that is half as large, and an edge sags by half as much of the side. */
static const double SPREADS[BB_SHAPE_TERMS] = {0.7071, 0.7071, 0.25, 1, 1, 1};
static const double OWN_SHARE = 0.25; /* of a stretch or shear's deviation; a bow is all the sheet's own */

void bb_print_deviations(double tolerance, double shared[BB_SHAPE_TERMS], double own[BB_SHAPE_TERMS]) {
    for (int k = 0; k < BB_SHAPE_TERMS; k++) {
        const double share = k < BB_BOW ? OWN_SHARE : 1;
        own[k] = tolerance * SPREADS[k] * share;
        shared[k] = tolerance * SPREADS[k] * sqrt(1 - share * share);
    }
}

bb_shape bb_shape_within(double tolerance) {
    bb_shape shape = {0};
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        shape.covariance[k * BB_SHAPE_TERMS + k] = bb_square(tolerance * SPREADS[k]);
    return shape;
}

/* By Bonnet's recursion. */
void bb_legendre(double u, double v, int degree, double *products) {
    double p[2][BB_RELIEF_DEGREE + 1] = {{1, u}, {1, v}};
    for (int axis = 0; axis < 2; axis++) {
        for (int n = 2; n <= BB_RELIEF_DEGREE; n++)
            p[axis][n] = (2 - 1.0 / n) * p[axis][1] * p[axis][n - 1] - (1 - 1.0 / n) * p[axis][n - 2];
        for (int n = 1; n <= BB_RELIEF_DEGREE; n++)
            p[axis][n] *= sqrt(2 * n + 1);
    }
    for (int total = 0; total <= degree; total++)
        for (int y = 0; y <= total; y++)
            *products++ = p[0][total - y] * p[1][y];
}

void bb_misprint(const double terms[BB_SHAPE_TERMS], double reach, const double point[2], double printed[3]) {
    printed[0] = (1 + terms[BB_SIZE] - terms[BB_ASPECT]) * point[0] + terms[BB_SHEAR] * point[1];
    printed[1] = (1 + terms[BB_SIZE] + terms[BB_ASPECT]) * point[1] + terms[BB_SHEAR] * point[0];
    bb_bend(terms + BB_BOW, reach, printed);
}

void bb_misprint_slopes(const double terms[BB_SHAPE_TERMS], double reach, const double point[2],
                        double slopes[BB_SHAPE_TERMS][3]) {
    const double step = 1e-7;
    double here[3], moved[BB_SHAPE_TERMS];
    bb_misprint(terms, reach, point, here);
    for (int k = 0; k < BB_SHAPE_TERMS; k++) {
        memcpy(moved, terms, sizeof moved);
        moved[k] += step;
        bb_misprint(moved, reach, point, slopes[k]);
        for (int axis = 0; axis < 3; axis++)
            slopes[k][axis] = (slopes[k][axis] - here[axis]) * (1 / step);
    }
}

void bb_relief_at(const double half[2], const double point[2], double polynomials[BB_POLYNOMIALS]) {
    bb_legendre(bb_clamp(point[0] / half[0], -1, 1), bb_clamp(point[1] / half[1], -1, 1), BB_RELIEF_DEGREE,
                polynomials);
}

void bb_add_relief(const double *relief, const double *creep, const double polynomials[BB_POLYNOMIALS],
                   double printed[3]) {
    for (int k = 0; k < BB_RELIEF_TERMS; k++)
        printed[2] += relief[k] * polynomials[BB_FIRST_RELIEF + k];
    for (int axis = 0; axis < 2; axis++)
        for (int k = 0; k < BB_CREEP_TERMS; k++)
            printed[axis] += creep[axis * BB_CREEP_TERMS + k] * polynomials[BB_FIRST_CREEP + k];
}

void bb_shape_point(const bb_shape *shape, const double bow[3], const double point[2], double printed[3]) {
    double terms[BB_SHAPE_TERMS], polynomials[BB_POLYNOMIALS];
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        terms[k] = shape->terms[k] + (k < BB_BOW ? 0 : bow[k - BB_BOW]);
    bb_misprint(terms, fmax(shape->half[0], shape->half[1]), point, printed);
    if (shape->has_relief) {
        bb_relief_at(shape->half, point, polynomials);
        bb_add_relief(shape->relief, shape->creep, polynomials, printed);
    }
}
