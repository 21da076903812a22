/* Extrema of the Difference-of-Gaussians scale space, in a list of areas.
 *
 * A group keeps a tile's whole octave in local memory, so that no blurred image is ever stored. Each Gaussian is taken
 * straight from the level, which keeps the halo at the widest one's radius. */

#if CPU_SHAPE
#define TILE_WIDTH CPU_TILE_WIDTH
#define TILE_HEIGHT CPU_TILE_HEIGHT
#define BATCH_ROWS 1 /* stays in the first-level cache between the two passes */
#define SEGMENTS 1   /* of each column, in the search for peaks */
#else
#define TILE_WIDTH GPU_TILE_WIDTH
#define TILE_HEIGHT GPU_TILE_HEIGHT
#define BATCH_ROWS 2
#define SEGMENTS (GPU_GROUP / GPU_TILE_WIDTH)
#endif

#define GAUSSIANS 5 /* sigma = 2^((i - 1) / 2) with the level's own blur: two scales an octave */
#define DOGS (GAUSSIANS - 1)
#define HALO 7
#define SOURCE_WIDTH (TILE_WIDTH + 16)
#define SOURCE_HEIGHT (TILE_HEIGHT + 2 * HALO)
#define DOG_PLANE (TILE_WIDTH * TILE_HEIGHT)
#define COLUMNS_PLANE (SOURCE_WIDTH * BATCH_ROWS)

/* Sampled Gaussians from the centre out, widened so that their variance is exactly sigma^2 - LEVEL_BLUR^2. */
static constant int GAUSSIAN_RADIUS[GAUSSIANS] = {2, 3, 4, 5, HALO};
static constant float GAUSSIAN_TAPS[GAUSSIANS][HALO + 1] = {
    {0.75320005f, 0.12286664f, 0.00053334f},
    {0.46056203f, 0.23653329f, 0.03204090f, 0.00114479f},
    {0.30066651f, 0.22639860f, 0.09665844f, 0.02339824f, 0.00321147f},
    {0.20235286f, 0.17815701f, 0.12158600f, 0.06432079f, 0.02637584f, 0.00838394f},
    {0.13943571f, 0.13131810f, 0.10969234f, 0.08126980f, 0.05340516f, 0.03112708f, 0.01609143f, 0.00737823f},
};

/* The geometric mean of a plane's two Gaussians. */
static constant float PLANE_SCALES[DOGS - 1] = {0.84089642f, 1.18920712f, 1.68179283f};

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

/* The strip at centre + shift. A load there straddles cache lines, so half of the taps shuffle two aligned vectors. */
INLINE strip shifted(local const float *centre, int shift) {
#if STRIP == 16
    return shuffle2(LOCAL_STRIP(centre - 8), LOCAL_STRIP(centre + 8), as_uint16(LANE_INDEX + 8 + shift));
#else
    return LOCAL_STRIP(centre + shift);
#endif
}

/* Writes the DoG planes, and the widest Gaussian as the local brightness. */
INLINE void blur_rows(local const float *columns, local float *dog, local float *brightness) {
    strip previous = 0.0f;
    FOR_UNROLLED(int g = 0; g < GAUSSIANS; g++) {
        local const float *centre = columns + g * COLUMNS_PLANE;
        strip sum = GAUSSIAN_TAPS[g][0] * shifted(centre, 0);
        FOR_UNROLLED(int tap = 1; tap <= HALO; tap++)
            if (tap <= GAUSSIAN_RADIUS[g])
                sum += GAUSSIAN_TAPS[g][tap] * (LOCAL_STRIP(centre - tap) + shifted(centre, tap));
        if (g > 0)
            LOCAL_STRIP(dog + (g - 1) * DOG_PLANE) = sum - previous;
        previous = sum;
    }
    LOCAL_STRIP(brightness) = previous;
}

INLINE strip row_maximum(local const float *at) {
    return higher(higher(LOCAL_STRIP(at - 1), LOCAL_STRIP(at)), LOCAL_STRIP(at + 1));
}

/* Turns light blobs into peaks, or back. Every item must call this. */
INLINE void negate(local float *dog, bool wanted) {
    GPU_SYNC();
    FOR_ROLLED(int i = ITEM * STRIP; i < (wanted ? DOGS * DOG_PLANE : 0); i += GROUP * STRIP)
        LOCAL_STRIP(dog + i) = -LOCAL_STRIP(dog + i);
    GPU_SYNC();
}

/* The DoG's curvatures xx, xy and yy, made positive. */
INLINE float3 curvature_at(local const float *at) {
    const float sign = at[0] > 0.0f ? 1.0f : -1.0f;
    return sign * (float3)(2 * at[0] - at[-1] - at[1],
                           0.25f * (at[TILE_WIDTH - 1] + at[1 - TILE_WIDTH] - at[TILE_WIDTH + 1] - at[-1 - TILE_WIDTH]),
                           2 * at[0] - at[-TILE_WIDTH] - at[TILE_WIDTH]);
}

/* The same, with xx and yy smoothed across by 1 2 1. All three then err alike, and their errors cancel along a ridge of
 * any direction. Otherwise a diagonal one could never seem more than about twice as long as it is wide. */
INLINE float3 isotropic_curvature_at(local const float *at) {
    const float3 plain = curvature_at(at);
    const float sides = at[-1] + at[1] + at[-TILE_WIDTH] + at[TILE_WIDTH];
    const float corners = at[TILE_WIDTH - 1] + at[1 - TILE_WIDTH] + at[TILE_WIDTH + 1] + at[-1 - TILE_WIDTH];
    const float cross = (at[0] > 0.0f ? 0.25f : -0.25f) * (2 * sides - corners - 4 * at[0]);
    return plain + (float3)(cross, 0.0f, cross);
}

/* False for an edge, and for the second of two equal neighbours. */
INLINE bool is_isolated(local const float *at, float edge_ratio) {
    const float3 c = curvature_at(at);
    return (at[0] != at[-1]) & (at[0] != at[-TILE_WIDTH - 1]) & (at[0] != at[-TILE_WIDTH]) &
           (at[0] != at[-TILE_WIDTH + 1]) &
           ((c.x * c.z - c.y * c.y) * (edge_ratio + 1) * (edge_ratio + 1) > (c.x + c.z) * (c.x + c.z) * edge_ratio);
}

/* Goes down a strip of columns from row `y`, and lists the samples that top their 26 neighbours and the threshold. The
 * lowest plane has none below. `lanes_in` and `planes_in` have a bit for each lane and plane that counts. */
INLINE void list_peaks(local const float *dog, local const float *brightness, int x, int y, int end, uint lanes_in,
                       uint planes_in, const bb_extremum_search *search, local float *peaks, local int *count) {
    local const float *at = dog + y * TILE_WIDTH + x;
    strip last[DOGS], last_two[DOGS];
    FOR_UNROLLED(int plane = 0; plane < DOGS; plane++) {
        last[plane] = row_maximum(at + plane * DOG_PLANE);
        last_two[plane] = higher(last[plane], row_maximum(at + plane * DOG_PLANE - TILE_WIDTH));
    }
    for (; y < end; y++, at += TILE_WIDTH) {
        strip most[DOGS];
        FOR_UNROLLED(int plane = 0; plane < DOGS; plane++) {
            const strip next = row_maximum(at + plane * DOG_PLANE + TILE_WIDTH);
            most[plane] = higher(last_two[plane], next);
            last_two[plane] = higher(last[plane], next);
            last[plane] = next;
        }
        const strip threshold =
            search->threshold + search->relative_threshold * LOCAL_STRIP(brightness + y * TILE_WIDTH + x);
        int_strip found = 0; /* a peak is none in the next plane, but may be in the one after */
        FOR_UNROLLED(int plane = 0; plane < DOGS - 1; plane++) {
            const strip value = LOCAL_STRIP(at + plane * DOG_PLANE);
            const int_strip peak = value >= higher(most[plane], most[plane + 1]) &&
                                   value > (plane ? higher(most[plane - 1], threshold) : threshold);
            found |= peak ? (int_strip)(planes_in & 1 << plane) : (int_strip)0;
        }
        for (uint bits = strip_bits(found != 0) & lanes_in; bits; bits &= bits - 1) {
            const int lane = lowest_bit(bits);
            for (uint planes = ((private const int *)&found)[lane]; planes; planes &= planes - 1) {
                const int index = lowest_bit(planes) * DOG_PLANE + y * TILE_WIDTH + x + lane;
                if (is_isolated(dog + index, search->edge_ratio))
                    peaks[CPU_SHAPE ? (*count)++ : atomic_inc(count)] = index;
            }
        }
    }
}

INLINE float within_one(float value) { return value > 1.0f ? 1.0f : value < -1.0f ? -1.0f : value; }

/* Refines a peak to sub-pixel position and continuous scale. */
INLINE bb_extremum locate(local const float *dog, uint index, int left, int top, int octave) {
    local const float *at = dog + index;
    const int plane = index / DOG_PLANE;
    const float3 c = curvature_at(at), shape = isotropic_curvature_at(at);
    const float sign = at[0] > 0.0f ? 1.0f : -1.0f, inverse = 1.0f / (c.x * c.z - c.y * c.y), width = 1 << octave;
    const float gx = sign * 0.5f * (at[1] - at[-1]), gy = sign * 0.5f * (at[TILE_WIDTH] - at[-TILE_WIDTH]);
    const float dx = within_one((c.z * gx - c.y * gy) * inverse), dy = within_one((c.x * gy - c.y * gx) * inverse);
    const float below = at[plane ? -DOG_PLANE : DOG_PLANE], above = at[DOG_PLANE];
    const float t = plane ? 0.25f * M_LN2_F * (above - below) / (2 * at[0] - above - below) : 0.0f; /* at most 0.18 */
    const float sigma = PLANE_SCALES[plane] * (1.0f + t * (1.0f + t * (0.5f + t * (1.0f / 6))));
    return (bb_extremum){(left + (int)(index % TILE_WIDTH) + dx + 0.5f) * width - 0.5f,
                         (top + (int)(index % DOG_PLANE / TILE_WIDTH) + dy + 0.5f) * width - 0.5f,
                         sigma * width,
                         at[0] + sign * 0.5f * (gx * dx + gy * dy),
                         shape.x,
                         shape.y,
                         shape.z,
                         plane == 0 && octave > 0};
}

/* Appends in no fixed order, and counts past the capacity. */
KERNEL scale_space(global const ushort *pixels, constant bb_levels *pyramid, global const bb_area *areas,
                   int first_area, bb_extremum_search search, global bb_extremum *extrema, global int *count) {
    local float source[SOURCE_WIDTH * SOURCE_HEIGHT] __attribute__((aligned(64)));
    local float columns[GAUSSIANS * COLUMNS_PLANE > DOG_PLANE ? GAUSSIANS * COLUMNS_PLANE : DOG_PLANE]
        __attribute__((aligned(64)));
    local float dog[DOGS * DOG_PLANE] __attribute__((aligned(64)));
    local int peak_count, first_slot;
    local float *brightness = source; /* each row of it once the source's has been blurred */
    local float *peaks = columns;     /* when all have been; there is at most one peak a sample */
    const bb_area area = areas[first_area + get_group_id(0)];
    const bb_level level = pyramid->levels[area.octave];
    const int left = area.left + get_group_id(1) % GPU_TILES_ACROSS * (TILE_WIDTH - 2),
              top = area.top + get_group_id(1) / GPU_TILES_ACROSS * (TILE_HEIGHT - 2);
    /* The samples that may be peaks run from 1 to these. A CPU skips the rest; on a GPU that would save nothing. */
    const int across = min(min(AREA_WIDTH, TILE_WIDTH - 2), level.width - 2 - left),
              down = min(TILE_HEIGHT - 2, level.height - 2 - top);
    const int width = CPU_SHAPE ? (across + 2 + LANES - 1) / LANES * LANES : TILE_WIDTH,
              height = CPU_SHAPE ? down + 2 : TILE_HEIGHT;

    for (int row = CPU_SHAPE ? 0 : ITEM / 16; row < height + 2 * HALO; row += CPU_SHAPE ? 1 : GROUP / 16) {
        global const ushort *line = level_row(pixels, level, top - HALO + row);
        for (int x = ITEM % 16; x < width + 16; x += 16)
            LOCAL_LANES(source + row * SOURCE_WIDTH + x) = row_lanes(line, left - 8 + x, level.width);
    }
    if (ITEM == 0)
        peak_count = 0;
    for (int row = 0; row < height; row += BATCH_ROWS) {
        GPU_SYNC();
        FOR_STRIPS(i, (width + 16) * BATCH_ROWS)
            blur_columns(source + (row + HALO) * SOURCE_WIDTH + i, columns + i);
        GPU_SYNC();
        FOR_STRIPS(i, width * BATCH_ROWS)
            blur_rows(columns + (CPU_SHAPE ? i : i / TILE_WIDTH * SOURCE_WIDTH + i % TILE_WIDTH) + 8,
                      dog + row * TILE_WIDTH + i, brightness + row * TILE_WIDTH + i);
    }

    const int segment = (TILE_HEIGHT - 2) / SEGMENTS, y = 1 + ITEM / TILE_WIDTH * segment,
              end = min(y + segment, down + 1);
    const uint planes_in = 7 >> area.lowest_plane << area.lowest_plane;
    FOR_ROLLED(int light = !search.dark; light <= (search.light != 0); light++) {
        negate(dog, light);
        for (int x = ITEM % TILE_WIDTH; x < across; x += CPU_SHAPE ? STRIP : TILE_WIDTH)
            list_peaks(dog, brightness, x + 1, y, end, (1 << min(across - x, STRIP)) - 1, planes_in, &search, peaks,
                       &peak_count);
    }
    negate(dog, search.light);
    if (ITEM == 0)
        first_slot = atomic_add(count, peak_count);
    SYNC();
    FOR_ITEMS(i, min(peak_count, search.capacity - first_slot))
        extrema[first_slot + i] = locate(dog, (uint)peaks[i], left, top, area.octave);
}
