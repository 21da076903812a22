/* Symmetric 2 x 2 matrices, one a lane. */

typedef struct {
    lanes xx, xy, yy;
} symmetric;

INLINE lanes determinant_of(symmetric m) { return m.xx * m.yy - m.xy * m.xy; }

/* The larger eigenvalue. */
INLINE lanes major_of(symmetric m) {
    const lanes difference = 0.5f * (m.xx - m.yy);
    return 0.5f * (m.xx + m.yy) + sqrt(difference * difference + m.xy * m.xy);
}

/* By Cayley and Hamilton, sqrt M = (M + sqrt|M| I) / sqrt(tr M + 2 sqrt|M|). */
INLINE symmetric root_of(symmetric m) {
    const lanes s = sqrt(determinant_of(m)), t = 1.0f / sqrt(m.xx + m.yy + 2 * s);
    return (symmetric){(m.xx + s) * t, m.xy * t, (m.yy + s) * t};
}

/* The same axes with other eigenvalues. */
INLINE symmetric with_eigenvalues(symmetric m, lanes major, lanes minor) {
    const lanes old_major = major_of(m), old_minor = m.xx + m.yy - old_major;
    const lanes slope = (major - minor) / larger(old_major - old_minor, 1e-5f * old_major);
    return (symmetric){minor + slope * (m.xx - old_minor), slope * m.xy, minor + slope * (m.yy - old_minor)};
}
