/* Extrema of the Difference-of-Gaussians scale space, one octave a launch.
 *
 * A group keeps a tile's whole octave in local memory, so that no blurred image is ever stored. Each Gaussian is taken
 * straight from the level, which keeps the halo at the widest one's radius. */

#if CPU_SHAPE
#define TILE_WIDTH CPU_TILE_WIDTH
#define TILE_HEIGHT CPU_TILE_HEIGHT
#define BATCH_ROWS 1 /* stays in the first-level cache between the two passes */
#else
#define TILE_WIDTH GPU_TILE_WIDTH
#define TILE_HEIGHT GPU_TILE_HEIGHT
#define BATCH_ROWS 4
#endif

#define GAUSSIANS 5 /* sigma = 2^((i - 1) / 2) with the level's own blur: two scales an octave */
#define DOGS (GAUSSIANS - 1)
#define HALO 7
#define SOURCE_WIDTH (TILE_WIDTH + 16)
#define SOURCE_HEIGHT (TILE_HEIGHT + 2 * HALO)
#define DOG_PLANE (TILE_WIDTH * TILE_HEIGHT)
#define COLUMNS_PLANE (SOURCE_WIDTH * BATCH_ROWS)

/* Sampled Gaussians from the centre out, widened so that their variance is exactly sigma^2 - LEVEL_BLUR^2. */
constant int GAUSSIAN_RADIUS[GAUSSIANS] = {2, 3, 4, 5, HALO};
constant float GAUSSIAN_TAPS[GAUSSIANS][HALO + 1] = {
    {0.75320005f, 0.12286664f, 0.00053334f},
    {0.46056203f, 0.23653329f, 0.03204090f, 0.00114479f},
    {0.30066651f, 0.22639860f, 0.09665844f, 0.02339824f, 0.00321147f},
    {0.20235286f, 0.17815701f, 0.12158600f, 0.06432079f, 0.02637584f, 0.00838394f},
    {0.13943571f, 0.13131810f, 0.10969234f, 0.08126980f, 0.05340516f, 0.03112708f, 0.01609143f, 0.00737823f},
};

INLINE void blur_columns(local const float *centre, local float *columns) {
    strip pairs[HALO + 1];
    pairs[0] = LOCAL_STRIP(centre);
    FOR_UNROLLED(int tap = 1; tap <= HALO; tap++)
        pairs[tap] = LOCAL_STRIP(centre - tap * SOURCE_WIDTH) + LOCAL_STRIP(centre + tap * SOURCE_WIDTH);
    FOR_UNROLLED(int g = 0; g < GAUSSIANS; g++) {
        strip sum = GAUSSIAN_TAPS[g][0] * pairs[0];
        FOR_UNROLLED(int tap = 1; tap <= HALO; tap++)
            if (tap <= GAUSSIAN_RADIUS[g])
                sum += GAUSSIAN_TAPS[g][tap] * pairs[tap];
        LOCAL_STRIP(columns + g * COLUMNS_PLANE) = sum;
    }
}

/* The strip at centre + shift. Shuffling two aligned vectors beats a load that always straddles cache lines. */
INLINE strip shifted(local const float *centre, int shift) {
#if STRIP == 16
    return shuffle2(LOCAL_STRIP(centre - 8), LOCAL_STRIP(centre + 8), as_uint16(LANE_INDEX + 8 + shift));
#else
    return LOCAL_STRIP(centre + shift);
#endif
}

/* Writes the DoG planes, and after them the widest Gaussian as the local brightness. */
INLINE void blur_rows(local const float *columns, local float *dog) {
    strip previous = 0.0f;
    FOR_UNROLLED(int g = 0; g < GAUSSIANS; g++) {
        local const float *centre = columns + g * COLUMNS_PLANE;
        strip sum = GAUSSIAN_TAPS[g][0] * shifted(centre, 0);
        FOR_UNROLLED(int tap = 1; tap <= HALO; tap++)
            if (tap <= GAUSSIAN_RADIUS[g])
                sum += GAUSSIAN_TAPS[g][tap] * (shifted(centre, -tap) + shifted(centre, tap));
        if (g > 0)
            LOCAL_STRIP(dog + (g - 1) * DOG_PLANE) = sum - previous;
        previous = sum;
    }
    LOCAL_STRIP(dog + DOGS * DOG_PLANE) = previous;
}

INLINE lanes ring_maximum(local const float *at, float sign) {
    lanes most = larger(sign * LOCAL_LANES(at - 1), sign * LOCAL_LANES(at + 1));
    FOR_UNROLLED(int dx = -1; dx <= 1; dx++)
        most = larger(most, larger(sign * LOCAL_LANES(at + dx - TILE_WIDTH), sign * LOCAL_LANES(at + dx + TILE_WIDTH)));
    return most;
}

/* Which lanes top their 26 neighbours. The lowest plane has none below. */
INLINE int_lanes peaks(local const float *at, int plane, float sign, lanes threshold) {
    const lanes value = sign * LOCAL_LANES(at);
    int_lanes peak = value > threshold && value >= sign * LOCAL_LANES(at + DOG_PLANE);
    if (plane > 0)
        peak = peak && value > sign * LOCAL_LANES(at - DOG_PLANE);
    peak = peak && value >= ring_maximum(at, sign);
    if (!any_lane(peak))
        return peak;
    peak = peak && value >= ring_maximum(at + DOG_PLANE, sign);
    return plane > 0 ? peak && value > ring_maximum(at - DOG_PLANE, sign) : peak;
}

/* Refines a peak to sub-pixel position and continuous scale. Returns false for an edge. */
INLINE bool locate(local const float *at, int plane, float sign, float edge_ratio, bb_extremum *found) {
    /* Of two equal neighbours, the first one counts. */
    if (at[0] == at[-1] || at[0] == at[-TILE_WIDTH - 1] || at[0] == at[-TILE_WIDTH] || at[0] == at[-TILE_WIDTH + 1])
        return false;
    const float xx = sign * (2 * at[0] - at[-1] - at[1]), yy = sign * (2 * at[0] - at[-TILE_WIDTH] - at[TILE_WIDTH]);
    const float xy =
        sign * 0.25f * (at[TILE_WIDTH - 1] + at[1 - TILE_WIDTH] - at[TILE_WIDTH + 1] - at[-1 - TILE_WIDTH]);
    const float determinant = xx * yy - xy * xy;
    if (determinant * (edge_ratio + 1) * (edge_ratio + 1) <= (xx + yy) * (xx + yy) * edge_ratio)
        return false;
    const float gx = sign * 0.5f * (at[1] - at[-1]), gy = sign * 0.5f * (at[TILE_WIDTH] - at[-TILE_WIDTH]);
    const float dx = clamp((yy * gx - xy * gy) / determinant, -1.0f, 1.0f);
    const float dy = clamp((xx * gy - xy * gx) / determinant, -1.0f, 1.0f);
    float ds = 0.0f;
    if (plane > 0)
        ds = 0.5f * (at[DOG_PLANE] - at[-DOG_PLANE]) / (2 * at[0] - at[DOG_PLANE] - at[-DOG_PLANE]);
    /* A plane's scale is the geometric mean of its two Gaussians. */
    const float sigma = exp2(0.5f * (plane + ds) - 0.25f), response = at[0] + sign * 0.5f * (gx * dx + gy * dy);
    *found = (bb_extremum){dx, dy, sigma, response, xx, xy, yy, at[(DOGS - plane) * DOG_PLANE]};
    return true;
}

/* Appends in no fixed order, and counts past the capacity. */
KERNEL scale_space(global const ushort *pixels, bb_level level, int octave, bb_extremum_search search,
                   global bb_extremum *extrema, global int *count) {
    local float source[SOURCE_WIDTH * SOURCE_HEIGHT] __attribute__((aligned(64)));
    local float columns[GAUSSIANS * COLUMNS_PLANE] __attribute__((aligned(64)));
    local float dog[(DOGS + 1) * DOG_PLANE] __attribute__((aligned(64)));
    const int left = get_group_id(0) * (TILE_WIDTH - 2), top = get_group_id(1) * (TILE_HEIGHT - 2);

    FOR_LANES(i, SOURCE_WIDTH * SOURCE_HEIGHT)
        LOCAL_LANES(source + i) = row_lanes(level_row(pixels, level, top - HALO + i / SOURCE_WIDTH),
                                            left - 8 + i % SOURCE_WIDTH, level.width);
    for (int row = 0; row < TILE_HEIGHT; row += BATCH_ROWS) {
        SYNC();
        FOR_STRIPS(i, COLUMNS_PLANE)
            blur_columns(source + (row + HALO) * SOURCE_WIDTH + i, columns + i);
        SYNC();
        FOR_STRIPS(i, TILE_WIDTH * BATCH_ROWS)
            blur_rows(columns + i / TILE_WIDTH * SOURCE_WIDTH + i % TILE_WIDTH + 8, dog + row * TILE_WIDTH + i);
    }
    SYNC();

    FOR_LANES(i, TILE_WIDTH * (TILE_HEIGHT - 2)) {
        /* The last vector of a row is pulled back from the tile's rim, and skips the lanes that it then repeats. */
        const int first = i % TILE_WIDTH + 1, x = min(first, TILE_WIDTH - 1 - LANES), y = i / TILE_WIDTH + 1;
        if (top + y >= level.height - 1)
            break;
        local const float *at = dog + y * TILE_WIDTH + x;
        const lanes threshold = search.threshold + search.relative_threshold * LOCAL_LANES(at + DOGS * DOG_PLANE);
        lanes strongest = 0.0f;
        FOR_UNROLLED(int plane = 0; plane < DOGS - 1; plane++)
            strongest = larger(fabs(LOCAL_LANES(at + plane * DOG_PLANE)), strongest);
        if (!any_lane(strongest > threshold))
            continue;
        /* Only the first octave looks at its lowest plane; the others' is the one before's highest. */
        for (int plane = octave > 0; plane < DOGS - 1; plane++) {
            for (int sign = search.light ? -1 : 1; sign <= (search.dark ? 1 : -1); sign += 2) {
                const int_lanes peak = sign > 0 ? peaks(at + plane * DOG_PLANE, plane, 1.0f, threshold)
                                                : peaks(at + plane * DOG_PLANE, plane, -1.0f, threshold);
                if (!any_lane(peak))
                    continue;
                for (uint bits = lane_bits(peak) >> (first - x) << (first - x); bits; bits &= bits - 1) {
                    const int lane = lowest_bit(bits);
                    bb_extremum found;
                    if (left + x + lane >= level.width - 1 ||
                        !locate(at + plane * DOG_PLANE + lane, plane, sign, search.edge_ratio, &found))
                        continue;
                    found.x = (found.x + (left + x + lane) + 0.5f) * (1 << octave) - 0.5f;
                    found.y = (found.y + (top + y) + 0.5f) * (1 << octave) - 0.5f;
                    found.sigma *= 1 << octave;
                    const int slot = atomic_inc(count);
                    if (slot < search.capacity)
                        extrema[slot] = found;
                }
            }
        }
    }
}
