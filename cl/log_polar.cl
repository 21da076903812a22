/* Whitens each blob's ellipse and samples its surroundings on a log-polar grid: one group a patch, one lane an angle.
 *
 * Sample (a, r) lies at centre + sqrt(shape) radius_r (cos, sin)(2 pi (a + phase) / angles). It is read from the
 * pyramid level that suits the grid's spacing there. The patch is negated for a light blob and scaled to mean 0 and
 * variance 1; samples outside the image are 0. A plain grid reads the full image, and takes all beyond it for mid-grey.
 * `table` holds the cosines, the sines and the radii. */
KERNEL log_polar(global const ushort *pixels, constant bb_levels *pyramid, global const bb_frame *frames, int first,
                 bb_patch_grid grid, global const float *table, global float *patches) {
    local float scratch[SUM_SCRATCH];
    const bb_frame frame = frames[first + get_group_id(0)];
    const int size = grid.angles * grid.radii;
    const float outside = 2.0f; /* no sample is this bright */
    global float *patch = patches + get_group_id(0) * size;
    /* Samples are taken ring by ring and stored angle by angle. A GPU's local memory is too small for them to wait in.
     */
#if CPU_SHAPE
    local float values[MAX_PATCH_SAMPLES] __attribute__((aligned(64)));
#define SAMPLE_AT(i) LOCAL_LANES(values + (i))
#else
#define SAMPLE_AT(i) patch[(i) % grid.angles * grid.radii + (i) / grid.angles]
#endif

    const symmetric root = root_of((symmetric){frame.xx, frame.xy, frame.yy});
    const lanes major = major_of(root), minor = root.xx + root.yy - major;
    /* (root - minor I) has the long axis for its columns. */
    const lanes axis_x = root.xx > root.yy ? root.xx - minor : root.xy,
                axis_y = root.xx > root.yy ? root.xy : root.yy - minor;
    const lanes pitch = (major - minor) / grid.taps / sqrt(axis_x * axis_x + axis_y * axis_y + 1e-12f);
    const float footprint = lane_of(grid.taps > 1 ? larger(minor, major / grid.taps) : sqrt(minor * major), 0);
    const float least_spacing = grid.smoothing * lane_of(minor, 0), arc = 2 * M_PI_F / grid.angles;

    lanes sum = 0.0f, seen = 0.0f;
    FOR_LANES(i, size) {
        const float radius = table[2 * grid.angles + i / grid.angles], spacing = radius * arc;
        const lanes u = radius * GLOBAL_LANES(table + i % grid.angles);
        const lanes v = radius * GLOBAL_LANES(table + grid.angles + i % grid.angles);
        const lanes x = frame.x + root.xx * u + root.xy * v, y = frame.y + root.xy * u + root.yy * v;
        const level_lanes level = one_level_for(pyramid, grid.is_plain                         ? 1.0f
                                                         : spacing * footprint > least_spacing ? spacing * footprint
                                                                                               : least_spacing);
        lanes value = 0.0f;
        for (int tap = 0; tap < grid.taps; tap++) {
            const lanes shift = (tap - 0.5f * (grid.taps - 1)) * spacing * pitch;
            value += sample(pixels, &level, x + shift * axis_x, y + shift * axis_y);
        }
        value *= 1.0f / grid.taps;
        int_lanes within = inside(pyramid->levels[0], x, y);
        if (grid.is_plain) {
            value = within ? value : 0.5f;
            within = -1;
        }
        SAMPLE_AT(i) = within ? value : outside;
        sum += within ? value : 0.0f;
        seen += within ? (lanes)1.0f : 0.0f;
    }
    SYNC();
    const float mean = group_sum(lane_sum(sum), scratch) / fmax(group_sum(lane_sum(seen), scratch), 1.0f);
    lanes squares = 0.0f;
    FOR_LANES(i, size) {
        const lanes value = SAMPLE_AT(i), centred = value < outside ? value - mean : 0.0f;
        SAMPLE_AT(i) = centred;
        squares += centred * centred;
    }
    SYNC();
    const float scale = frame.polarity * rsqrt(group_sum(lane_sum(squares), scratch) / size + 1e-9f);
#if CPU_SHAPE
    FOR_ITEMS(angle, grid.angles)
        FOR_ROLLED(int radius = 0; radius < grid.radii; radius++)
            patch[angle * grid.radii + radius] = scale * values[radius * grid.angles + angle];
#else
    FOR_ITEMS(i, size)
        SAMPLE_AT(i) *= scale;
#endif
}
