#include "geometry/linear.h"

#include <string.h>

void bb_multiply(const double *a, const double *b, int rows, int inner, int columns, double *out) {
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < columns; column++) {
            double sum = 0;
            for (int k = 0; k < inner; k++)
                sum += a[row * inner + k] * b[k * columns + column];
            out[row * columns + column] = sum;
        }
    }
}

void bb_transpose(const double *a, int rows, int columns, double *out) {
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            out[column * rows + row] = a[row * columns + column];
}

void bb_adjugate(const double a[9], double out[9]) {
    double cofactors[9];
    for (size_t row = 0; row < 3; row++)
        bb_cross(a + (row + 1) % 3 * 3, a + (row + 2) % 3 * 3, cofactors + row * 3);
    bb_transpose(cofactors, 3, 3, out);
}

bool bb_cholesky(double *a, int n) {
    for (int row = 0; row < n; row++) {
        for (int column = 0; column <= row; column++) {
            double sum = a[row * n + column];
            for (int k = 0; k < column; k++)
                sum -= a[row * n + k] * a[column * n + k];
            if (column == row && !(sum > 0 && isfinite(sum)))
                return false;
            a[column * n + row] = 0;
            a[row * n + column] = column == row ? sqrt(sum) : sum / a[column * n + column];
        }
    }
    return true;
}

void bb_whiten(const double *factor, int n, double *x) {
    for (int row = 0; row < n; row++) {
        for (int k = 0; k < row; k++)
            x[row] -= factor[row * n + k] * x[k];
        x[row] /= factor[row * n + row];
    }
}

void bb_back_substitute(const double *factor, int n, double *x) {
    for (int row = n - 1; row >= 0; row--) {
        for (int k = row + 1; k < n; k++)
            x[row] -= factor[k * n + row] * x[k];
        x[row] /= factor[row * n + row];
    }
}

void bb_solve(const double *factor, int n, double *x) {
    bb_whiten(factor, n, x);
    bb_back_substitute(factor, n, x);
}

bool bb_invert_symmetric(double *a, int n, double *inverse) {
    if (!bb_cholesky(a, n))
        return false;
    for (int row = 0; row < n; row++) {
        for (int k = 0; k < n; k++)
            inverse[row * n + k] = k == row;
        bb_solve(a, n, inverse + (size_t)row * n);
    }
    return true;
}

/* Rodrigues: I + sin(a) [n]x + (1 - cos a) (n n^T - I), for the angle a about the unit axis n. */
void bb_rotation_matrix(const double vector[3], double R[9]) {
    const double angle = bb_norm(vector) + 1e-300, sine = sin(angle), versine = 2 * bb_square(sin(angle / 2));
    const double n[3] = {vector[0] / angle, vector[1] / angle, vector[2] / angle};
    const double cross[9] = {0, -n[2], n[1], n[2], 0, -n[0], -n[1], n[0], 0};
    for (int i = 0; i < 9; i++)
        R[i] = (i % 4 == 0) * (1 - versine) + sine * cross[i] + versine * n[i / 3] * n[i % 3];
}

/* `products` is 4 q q^T for the quaternion q = (x, y, z, w). Its largest row gives q accurately at every angle. */
void bb_rotation_vector(const double R[9], double vector[3]) {
    const double products[4][4] = {{1 + R[0] - R[4] - R[8], R[1] + R[3], R[2] + R[6], R[7] - R[5]},
                                   {R[1] + R[3], 1 - R[0] + R[4] - R[8], R[5] + R[7], R[2] - R[6]},
                                   {R[2] + R[6], R[5] + R[7], 1 - R[0] - R[4] + R[8], R[3] - R[1]},
                                   {R[7] - R[5], R[2] - R[6], R[3] - R[1], 1 + R[0] + R[4] + R[8]}};
    int best = 3;
    for (int i = 0; i < 3; i++)
        best = products[i][i] > products[best][best] ? i : best;
    const double *q = products[best], length = bb_norm(q) + 1e-300;
    for (int i = 0; i < 3; i++)
        vector[i] = q[i] / length * copysign(2 * atan2(length, fabs(q[3])), q[3]);
}

bb_pose bb_compose(const bb_pose *a, const bb_pose *b) {
    bb_pose both;
    bb_multiply(a->R, b->R, 3, 3, 3, both.R);
    bb_transform(a, b->t, both.t);
    return both;
}

bb_pose bb_invert(const bb_pose *pose) {
    bb_pose inverse;
    bb_transpose(pose->R, 3, 3, inverse.R);
    bb_multiply(inverse.R, (double[]){-pose->t[0], -pose->t[1], -pose->t[2]}, 3, 3, 1, inverse.t);
    return inverse;
}

bb_pose bb_pose_moved(const bb_pose *pose, const double step[6]) {
    bb_pose moved = {.t = {pose->t[0] + step[0], pose->t[1] + step[1], pose->t[2] + step[2]}};
    double turn[9];
    bb_rotation_matrix(step + 3, turn);
    bb_multiply(turn, pose->R, 3, 3, 3, moved.R);
    return moved;
}

void bb_pose_step(const bb_pose *from, const bb_pose *to, double step[6]) {
    double back[9], turn[9];
    bb_transpose(from->R, 3, 3, back);
    bb_multiply(to->R, back, 3, 3, 3, turn);
    bb_rotation_vector(turn, step + 3);
    for (int i = 0; i < 3; i++)
        step[i] = to->t[i] - from->t[i];
}

double bb_pose_angle(const bb_pose *a, const bb_pose *b) {
    double step[6];
    bb_pose_step(a, b, step);
    return bb_norm(step + 3);
}

bool bb_is_rigid(const bb_pose *pose) {
    double third[3],
        error = fabs(bb_norm(pose->R) - 1) + fabs(bb_norm(pose->R + 3) - 1) + fabs(bb_dot(pose->R, pose->R + 3));
    bb_cross(pose->R, pose->R + 3, third);
    for (int i = 0; i < 3; i++)
        error += fabs(third[i] - pose->R[6 + i]);
    return error < 0.01 && bb_all_finite(pose->t, 3);
}

bb_pose bb_exactly_rigid(bb_pose pose) {
    double vector[3];
    bb_rotation_vector(pose.R, vector);
    bb_rotation_matrix(vector, pose.R);
    return pose;
}

void bb_turn_steps(const double R[9], double turn[36]) {
    for (int i = 0; i < 36; i++)
        turn[i] = i / 18 == i % 6 / 3 ? R[i / 6 % 3 * 3 + i % 3] : 0;
}

void bb_propagate(const double *slopes, const double *covariance, int n, double out[36]) {
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column <= row; column++) {
            double sum = 0;
            for (int i = 0; i < n * n; i++)
                sum += slopes[row * n + i / n] * covariance[i] * slopes[column * n + i % n];
            out[6 * row + column] = out[6 * column + row] = sum;
        }
    }
}

double bb_squared_distance(const double covariance[36], const double step[6]) {
    double factor[36], whitened[6];
    memcpy(factor, covariance, sizeof factor);
    memcpy(whitened, step, sizeof whitened);
    if (!bb_cholesky(factor, 6))
        return INFINITY;
    bb_whiten(factor, 6, whitened);
    return bb_dot(whitened, whitened) + bb_dot(whitened + 3, whitened + 3);
}

/* The furthest from the first point, the furthest from that one, and the furthest from the line through those two. */
double bb_widest_triangle(const double (*points)[3], size_t count, size_t corners[3]) {
    double base[3] = {0}, side[3], across[3], most = 0;
    corners[0] = corners[1] = corners[2] = 0;
    for (int corner = 0; corner < 3; corner++) {
        const double *from = points[corners[0]];
        bb_subtract(points[corners[1]], from, base);
        most = 0;
        for (size_t i = 0; i < count; i++) {
            bb_subtract(points[i], from, side);
            bb_cross(base, side, across);
            const double reach = bb_norm(corner < 2 ? side : across);
            corners[corner] = reach > most ? i : corners[corner], most = fmax(most, reach);
        }
    }
    return most > 0 ? most / bb_dot(base, base) : 0;
}
