/* Turns extrema into seeds: gives each an ellipse, and keeps those that stand clear of the ring of paper around them.
 *
 * That ring is the only measure of noise, so a seed owes nothing to the image's range or to any other part of it. A
 * lane is an extremum. */

#define EXTREMUM_FLOATS 8
#define LONGEST_SEED 9.0f         /* aspect ratio */
#define FLATTEST_RIDGE 0.005f     /* its curvature along over that across */
#define LEAST_SEED_VARIANCE 0.15f /* square pixels */
#define RING_RADIUS 2.1f          /* sigmas: where a blob ends and its neighbours begin */
#define RING_SAMPLES 8
#define EVENEST_RING 0.03f /* of the depth; keeps the contrast finite */

static constant float RING[RING_SAMPLES + 2] = {0.0f,         M_SQRT1_2_F, 1.0f,         M_SQRT1_2_F, 0.0f,
                                                -M_SQRT1_2_F, -1.0f,       -M_SQRT1_2_F, 0.0f,        M_SQRT1_2_F};

/* Smoothed to the DoG's scale s, a Gaussian blob has variances a <= b = rho a. The DoG's curvatures then have the ratio
 * rho (3 rho + 1) / (rho + 3), and its scale peaks near a = (1.5 + 0.5 / rho) s^2. The blob is that less s^2. */
INLINE symmetric shape_from_curvature(symmetric curvature, lanes scale) {
    const lanes most = major_of(curvature),
                ratio = most / larger(curvature.xx + curvature.yy - most, FLATTEST_RIDGE * most);
    const lanes rho = (ratio - 1.0f + sqrt((ratio - 1.0f) * (ratio - 1.0f) + 36 * ratio)) / 6;
    const lanes minor = larger(scale * scale * (0.5f + 0.5f / rho), LEAST_SEED_VARIANCE);
    const lanes major = bounded(scale * scale * (1.5f * rho - 0.5f), minor, minor * (LONGEST_SEED * LONGEST_SEED));
    /* The sharpest curvature lies across the blob. */
    return with_eigenvalues((symmetric){curvature.yy, -curvature.xy, curvature.xx}, major, minor);
}

/* One field of the extrema into each of `values`. Parting even from odd floats three times over transposes them. */
INLINE void read_fields(global const float *fields, int filled, lanes values[EXTREMUM_FLOATS]) {
#if CPU_SHAPE
    if (filled == LANES) {
        FOR_UNROLLED(int k = 0; k < EXTREMUM_FLOATS; k++)
            values[k] = GLOBAL_LANES(fields + k * LANES);
        FOR_UNROLLED(int round = 0; round < 3; round++) {
            lanes parted[EXTREMUM_FLOATS];
            FOR_UNROLLED(int k = 0; k < EXTREMUM_FLOATS / 2; k++) {
                parted[k] = (lanes)(values[2 * k].even, values[2 * k + 1].even);
                parted[k + EXTREMUM_FLOATS / 2] = (lanes)(values[2 * k].odd, values[2 * k + 1].odd);
            }
            FOR_UNROLLED(int k = 0; k < EXTREMUM_FLOATS; k++)
                values[k] = parted[k];
        }
        return;
    }
#endif
    FOR_UNROLLED(int k = 0; k < EXTREMUM_FLOATS; k++)
        values[k] = gather(fields + k, EXTREMUM_FLOATS, filled);
}

/* `counts` holds the number of extrema, and then that of the seeds, which are appended in no fixed order. `extrema` is
 * bb_extrema, taken as floats. `bias` is the ratio of a blob's DoG scale to its sigma. */
KERNEL seeds(global const ushort *pixels, constant bb_levels *pyramid, global const float *extrema, int capacity,
             float bias, float least_contrast, global bb_seed *seeds, global int *counts) {
    const int first = get_global_id(0) * LANES, filled = min(LANES, min(counts[0], capacity) - first);
    if (filled <= 0)
        return;
    global const float *fields = extrema + (size_t)first * EXTREMUM_FLOATS;
    lanes values[EXTREMUM_FLOATS];
    read_fields(fields, filled, values);
    const lanes x = values[0], y = values[1], sigma = values[2], polarity = values[3] > 0.0f ? (lanes)1.0f : -1.0f;
    const symmetric shape = shape_from_curvature((symmetric){values[4], values[5], values[6]}, sigma / bias);

    const level_lanes level = level_for(pyramid, 1.2f * sigma);
    const lanes blur = 0.3f / (level.scale * level.scale), centre = sample(pixels, &level, x, y);
    const symmetric root = root_of((symmetric){shape.xx + blur, shape.xy, shape.yy + blur});
    lanes sum = 0.0f, squares = 0.0f;
    for (int i = 0; i < RING_SAMPLES; i++) {
        const float u = RING_RADIUS * RING[i + 2], v = RING_RADIUS * RING[i];
        const lanes rise =
            sample(pixels, &level, x + root.xx * u + root.xy * v, y + root.xy * u + root.yy * v) - centre;
        sum += rise;
        squares += rise * rise;
    }
    const lanes depth = polarity * sum / RING_SAMPLES;
    const lanes contrast =
        depth * rsqrt(squares / RING_SAMPLES - (1 - EVENEST_RING * EVENEST_RING) * depth * depth + 1e-12f);

    uint bits = lane_bits(contrast >= least_contrast && LANE_INDEX < filled);
    for (int slot = bits ? atomic_add(counts + 1, (int)popcount(bits)) : 0; bits; bits &= bits - 1, slot++) {
        const int lane = lowest_bit(bits);
        seeds[slot] = (bb_seed){{lane_of(x, lane), lane_of(y, lane), lane_of(shape.xx, lane), lane_of(shape.xy, lane),
                                 lane_of(shape.yy, lane), lane_of(polarity, lane)},
                                lane_of(depth, lane),
                                lane_of(contrast, lane),
                                ((global const int *)fields)[(lane + 1) * EXTREMUM_FLOATS - 1]};
    }
}
