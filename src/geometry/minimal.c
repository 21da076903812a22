#include "geometry/minimal.h"

#include <complex.h>

enum { ROOT_ITERATIONS = 60 };
static const double NEARLY_REAL = 0.05; /* noise parts the double root of a frontal view into a complex pair */

/* The matrix whose columns are the first three points, scaled so that they add up to the fourth. */
static void projective_basis(const double *const points[4], double basis[9]) {
    const double columns[9] = {
        points[0][0], points[1][0], points[2][0], points[0][1], points[1][1], points[2][1], 1, 1, 1};
    double inverse[9], scales[3];
    bb_adjugate(columns, inverse);
    bb_multiply(inverse, (double[]){points[3][0], points[3][1], 1}, 3, 3, 1, scales);
    for (int i = 0; i < 9; i++)
        basis[i] = columns[i] * scales[i % 3];
}

void bb_homography_through(const bb_pair pairs[4], double H[9]) {
    double from[9], to[9], inverse[9];
    projective_basis((const double *[]){pairs[0].board, pairs[1].board, pairs[2].board, pairs[3].board}, from);
    projective_basis((const double *[]){pairs[0].pixel, pairs[1].pixel, pairs[2].pixel, pairs[3].pixel}, to);
    bb_adjugate(from, inverse);
    bb_multiply(to, inverse, 3, 3, 3, H);
    const double w = bb_dot(H + 6, (double[]){pairs[3].board[0], pairs[3].board[1], 1});
    for (int i = 0; i < 9; i++)
        H[i] /= w;
}

/* Durand and Kerner's iteration. Coefficients ascend, and `scale` is about the size of the roots. */
static void quartic_roots(const double p[5], double scale, double complex roots[4]) {
    roots[0] = scale * (0.4 + 0.9 * I);
    for (int i = 1; i < 4; i++)
        roots[i] = roots[i - 1] * (0.4 + 0.9 * I);
    double change = INFINITY;
    for (int round = 0; round < ROOT_ITERATIONS && change > 1e-11 * scale; round++) {
        change = 0;
        for (int i = 0; i < 4; i++) {
            const double complex x = roots[i], value = p[0] + x * (p[1] + x * (p[2] + x * (p[3] + x * p[4])));
            const double complex gaps =
                p[4] * (x - roots[(i + 1) % 4]) * (x - roots[(i + 2) % 4]) * (x - roots[(i + 3) % 4]);
            const double complex step = value * conj(gaps) * (1 / creal(gaps * conj(gaps)));
            roots[i] -= step;
            change += fabs(creal(step)) + fabs(cimag(step));
        }
    }
}

/* The pose of an orthonormal frame at a triangle's first corner. */
static bb_pose frame_of(double corners[3][3]) {
    double axes[3][3], side[3];
    for (int i = 0; i < 3; i++) {
        axes[0][i] = corners[1][i] - corners[0][i];
        side[i] = corners[2][i] - corners[0][i];
    }
    bb_cross(axes[0], side, axes[2]);
    bb_cross(axes[2], axes[0], axes[1]);
    bb_pose frame = {.t = {corners[0][0], corners[0][1], corners[0][2]}};
    for (int i = 0; i < 9; i++)
        frame.R[i] = axes[i % 3][i / 3] / bb_norm(axes[i % 3]);
    return frame;
}

static double squared_gap(const double a[3], const double b[3]) {
    return bb_square(a[0] - b[0]) + bb_square(a[1] - b[1]) + bb_square(a[2] - b[2]);
}

/* Grunert's elimination, in variables that stay well conditioned for a small, distant triangle. Let the depths be
 * s (1, 1 + x, 1 + y), and e_ij the squared chords between the unit rays. The sides then satisfy
 *     d01^2 = s^2 Q(x),  Q(x) = x^2 + (1 + x) e01
 *     d02^2 = s^2 (y^2 + (1 + y) e02)
 *     d12^2 = s^2 ((x - y)^2 + (1 + x) (1 + y) e12).
 * The last two differ by an equation y L(x) = N(x). Putting that y into the second leaves N^2 + e02 N L + C L^2 = 0,
 * with C = e02 - Q d02^2 / d01^2. */
static int solve_p3p(double points[3][3], double rays[3][3], bb_pose poses[BB_MOST_SOLUTIONS]) {
    const double e01 = squared_gap(rays[0], rays[1]), e02 = squared_gap(rays[0], rays[2]),
                 e12 = squared_gap(rays[1], rays[2]);
    const double base = squared_gap(points[0], points[1]);
    const double a = squared_gap(points[0], points[2]) / base, b = squared_gap(points[1], points[2]) / base;
    const double C[3] = {e02 - a * e01, -a * e01, -a}, L[3] = {e12 - e02, e12 - 2, 0};
    const double N[3] = {C[0] - e12 + b * e01, C[1] - e12 + b * e01, C[2] - 1 + b},
                 LL[3] = {L[0] * L[0], 2 * L[0] * L[1], L[1] * L[1]};
    double quartic[5] = {0};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            quartic[i + j] += N[i] * (N[j] + e02 * L[j]) + C[i] * LL[j];
    double complex roots[4];
    quartic_roots(quartic, sqrt(e01), roots);

    const bb_pose on_board = frame_of(points), from_board = bb_invert(&on_board);
    int count = 0;
    for (int r = 0; r < 4; r++) {
        const double x = creal(roots[r]), y = (N[0] + x * (N[1] + x * N[2])) / (L[0] + x * L[1]);
        if (!(fabs(cimag(roots[r])) < NEARLY_REAL * sqrt(e01) && x > -1 && y > -1))
            continue;
        const double s = sqrt(base / (x * x + (1 + x) * e01)), depths[3] = {s, s * (1 + x), s * (1 + y)};
        double corners[3][3];
        for (int i = 0; i < 9; i++)
            corners[i / 3][i % 3] = depths[i / 3] * rays[i / 3][i % 3];
        const bb_pose in_camera = frame_of(corners);
        poses[count++] = bb_compose(&in_camera, &from_board);
    }
    return count;
}

int bb_solve_minimal(const bb_placement *blank, const bb_pair *pairs, bb_placement solutions[BB_MOST_SOLUTIONS]) {
    if (!blank->camera) {
        solutions[0] = *blank;
        bb_homography_through(pairs, solutions[0].H);
        return bb_faces_camera(&solutions[0], pairs[0].board);
    }
    double points[3][3] = {{0}}, rays[3][3];
    for (int i = 0; i < 3; i++) {
        points[i][0] = pairs[i].board[0];
        points[i][1] = pairs[i].board[1];
        if (!bb_lens_unproject(blank->camera, pairs[i].pixel, rays[i]))
            return 0;
    }
    bb_pose poses[BB_MOST_SOLUTIONS];
    int count = 0;
    for (int i = 0, found = solve_p3p(points, rays, poses); i < found; i++) {
        solutions[count] = *blank;
        solutions[count].pose = poses[i];
        count += bb_faces_camera(&solutions[count], pairs[0].board);
    }
    return count;
}
