/* Small dense linear algebra, and rotations. Matrices are row-major, and no output may overlap an input. */
#pragma once

#include "base/numbers.h"
#include "blobboards.h"

#define BB_IDENTITY_POSE ((bb_pose){.R = {1, 0, 0, 0, 1, 0, 0, 0, 1}})
#define BB_DEGREE (BB_PI / 180)

static inline double bb_dot(const double a[3], const double b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static inline double bb_norm(const double a[3]) { return sqrt(bb_dot(a, a)); }

static inline void bb_subtract(const double a[3], const double b[3], double out[3]) {
    for (int i = 0; i < 3; i++)
        out[i] = a[i] - b[i];
}

static inline void bb_cross(const double a[3], const double b[3], double out[3]) {
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static inline void bb_transform(const bb_pose *pose, const double point[3], double out[3]) {
    for (size_t i = 0; i < 3; i++)
        out[i] = bb_dot(pose->R + 3 * i, point) + pose->t[i];
}

/* (rows x inner) times (inner x columns). */
void bb_multiply(const double *a, const double *b, int rows, int inner, int columns, double *out);
void bb_transpose(const double *a, int rows, int columns, double *out);

/* The inverse of a 3 x 3 matrix, times its determinant. */
void bb_adjugate(const double a[9], double out[9]);

/* Replaces a symmetric n x n matrix with L, where it was L L^T. False unless it is positive definite. */
bool bb_cholesky(double *a, int n);

/* These replace x with L^-1 x, with L^-T x, and with (L L^T)^-1 x. */
void bb_whiten(const double *factor, int n, double *x);
void bb_back_substitute(const double *factor, int n, double *x);
void bb_solve(const double *factor, int n, double *x);

/* Leaves the factor in `a`. False unless it is positive definite. */
bool bb_invert_symmetric(double *a, int n, double *inverse);

/* The 6 x 6 matrix that takes a step into the frame that R leads to. */
void bb_turn_steps(const double R[9], double turn[36]);

/* J C J^T, for a 6 x n J. */
void bb_propagate(const double *slopes, const double *covariance, int n, double out[36]);

/* Mahalanobis's, of a step. It is infinite unless the covariance is positive definite. */
double bb_squared_distance(const double covariance[36], const double step[6]);

/* Three of the points that are far apart and far from one line. Returns their triangle's height over its base. */
double bb_widest_triangle(const double (*points)[3], size_t count, size_t corners[3]);

/* Adds weight x x^T to an n x n matrix. */
static inline void bb_add_outer(double *matrix, int n, const double *x, double weight) {
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++)
            matrix[row * n + column] += weight * (x[row] * x[column]);
}

void bb_rotation_matrix(const double vector[3], double R[9]);
void bb_rotation_vector(const double R[9], double vector[3]);

/* First b, then a. */
bb_pose bb_compose(const bb_pose *a, const bb_pose *b);
bb_pose bb_invert(const bb_pose *pose);

/* A step is (dt, dr), as in a covariance: it leads to t + dt and exp(dr) R. */
bb_pose bb_pose_moved(const bb_pose *pose, const double step[6]);
void bb_pose_step(const bb_pose *from, const bb_pose *to, double step[6]);

/* Radians between the two rotations. */
double bb_pose_angle(const bb_pose *a, const bb_pose *b);

/* Whether this is a rotation and a finite translation, to the precision of a file with a few digits. */
bool bb_is_rigid(const bb_pose *pose);

/* A typed rotation is one only to a few digits. */
bb_pose bb_exactly_rigid(bb_pose pose);
