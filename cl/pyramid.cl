/* The image at halving resolutions, its affine warps, and sampling from it. */

#define WHITE 65535.0f

/* Pixels x, x + 1, ... of a row, for white = 1. The edge pixels repeat beyond the border. */
INLINE lanes row_lanes(global const ushort *row, int x, int width) {
#if CPU_SHAPE
    typedef ushort16 __attribute__((aligned(2))) loose_pixels;
    if (x >= 0 && x + LANES <= width)
        return to_float(*(global const loose_pixels *)(row + x)) * (1 / WHITE);
#endif
    float values[LANES];
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = row[clamp(x + lane, 0, width - 1)];
    return PRIVATE_LANES(values) * (1 / WHITE);
}

INLINE global const ushort *level_row(global const ushort *pixels, bb_level level, int y) {
    return pixels + level.offset + clamp(y, 0, level.height - 1) * level.width;
}

INLINE void store_pixels(global ushort *row, int x, int width, lanes value) {
    const int_lanes rounded = to_int(value * WHITE + 0.5f);
#if CPU_SHAPE
    if (x + LANES <= width)
        vstore16(convert_ushort16(rounded), 0, row + x);
    else
        for (int lane = 0; x + lane < width; lane++)
            row[x + lane] = (ushort)((private const int *)&rounded)[lane];
#else
    if (x < width)
        row[x] = (ushort)rounded;
#endif
}

/* Each lane's own level. Levels are at least 2 pixels a side. */
typedef struct {
    int_lanes offset, width;
    lanes right, bottom; /* the last pixel's coordinates */
    lanes scale;         /* level pixels per level-0 pixel */
} level_lanes;

INLINE level_lanes same_level(bb_level level, float scale) {
    level_lanes same;
    same.offset = level.offset;
    same.width = level.width;
    same.right = level.width - 1.0f;
    same.bottom = level.height - 1.0f;
    same.scale = scale;
    return same;
}

/* The coarsest level whose pixels are at most `spacing` level-0 pixels wide. */
INLINE level_lanes level_for(constant bb_levels *pyramid, lanes spacing) {
    level_lanes chosen = same_level(pyramid->levels[0], 1.0f);
    for (int k = 1; k < pyramid->count; k++) {
        const int_lanes fits = spacing >= (float)(1 << k);
        if (!any_lane(fits))
            break;
        const level_lanes next = same_level(pyramid->levels[k], 1.0f / (1 << k));
        chosen.offset = fits ? next.offset : chosen.offset;
        chosen.width = fits ? next.width : chosen.width;
        chosen.right = fits ? next.right : chosen.right;
        chosen.bottom = fits ? next.bottom : chosen.bottom;
        chosen.scale = fits ? next.scale : chosen.scale;
    }
    return chosen;
}

/* A pixel in the low half of each lane, and its right neighbour in the high half. */
INLINE int_lanes pixel_pairs(global const ushort *pixels, int_lanes index) {
#if CPU_SHAPE
    typedef int __attribute__((aligned(2))) loose_pair;
#define PAIR(lane) *(global const loose_pair *)(pixels + index.s##lane)
    return (int16)(PAIR(0), PAIR(1), PAIR(2), PAIR(3), PAIR(4), PAIR(5), PAIR(6), PAIR(7), PAIR(8), PAIR(9), PAIR(a),
                   PAIR(b), PAIR(c), PAIR(d), PAIR(e), PAIR(f));
#else
    return as_int((uint)pixels[index] | (uint)pixels[index + 1] << 16);
#endif
}

INLINE lanes blend_pairs(int_lanes pairs, lanes share) {
    const lanes left = to_float(pairs & 0xffff);
    return left + share * (to_float((pairs >> 16) & 0xffff) - left);
}

/* Bilinear samples at level-0 coordinates. Anything outside, NaN included, reads the border. */
INLINE lanes sample(global const ushort *pixels, const level_lanes *level, lanes x, lanes y) {
    x = bounded((x + 0.5f) * level->scale - 0.5f, 0.0f, level->right);
    y = bounded((y + 0.5f) * level->scale - 0.5f, 0.0f, level->bottom);
    const int_lanes column = to_int(smaller(x, level->right - 1.0f)), row = to_int(smaller(y, level->bottom - 1.0f));
    const int_lanes index = level->offset + row * level->width + column;
    const lanes upper = blend_pairs(pixel_pairs(pixels, index), x - to_float(column));
    const lanes lower = blend_pairs(pixel_pairs(pixels, index + level->width), x - to_float(column));
    return (upper + (y - to_float(row)) * (lower - upper)) * (1 / WHITE);
}

INLINE int_lanes inside(bb_level level, lanes x, lanes y) {
    return x >= -0.5f && y >= -0.5f && x <= level.width - 0.5f && y <= level.height - 0.5f;
}

/* Rows 2y - 1 .. 2y + 2 under the weights 1 3 3 1. */
INLINE lanes halved_rows(global const ushort *pixels, bb_level from, int x, int y) {
    lanes sum = 0.0f;
    FOR_UNROLLED(int tap = 0; tap < 4; tap++)
        sum += (tap % 3 ? 0.375f : 0.125f) * row_lanes(level_row(pixels, from, 2 * y - 1 + tap), x, from.width);
    return sum;
}

/* The next level. The filter's variance of 0.75 keeps the blur at LEVEL_BLUR: (0.25 + 0.75) / 4 = 0.25. */
KERNEL pyramid_halve(global ushort *pixels, constant bb_levels *pyramid, int index) {
    const bb_level from = pyramid->levels[index - 1], to = pyramid->levels[index];
#if CPU_SHAPE
    const int top = get_group_id(1) * CPU_HALVE_ROWS;
    for (int y = top; y < min(top + CPU_HALVE_ROWS, to.height); y++) {
        lanes first = halved_rows(pixels, from, -1, y);
        for (int x = 0; x < to.width; x += LANES) {
            const lanes second = halved_rows(pixels, from, 2 * x + 15, y),
                        third = halved_rows(pixels, from, 2 * x + 31, y);
            const lanes even = (lanes)(first.even, second.even), odd = (lanes)(first.odd, second.odd);
            const lanes next_even = (lanes)(even.s12345678, even.s9abc, even.sde, even.sf, third.s0);
            const lanes next_odd = (lanes)(odd.s12345678, odd.s9abc, odd.sde, odd.sf, third.s1);
            store_pixels(pixels + to.offset + y * to.width, x, to.width,
                         0.125f * (even + next_odd) + 0.375f * (odd + next_even));
            first = third;
        }
    }
#else
    local float columns[2 * GROUP + 2];
    const int left = get_group_id(0) * GROUP, y = get_group_id(1);
    FOR_ITEMS(i, 2 * GROUP + 2)
        columns[i] = halved_rows(pixels, from, 2 * left - 1 + i, y);
    SYNC();
    local const float *taps = columns + 2 * ITEM;
    store_pixels(pixels + to.offset + y * to.width, left + ITEM, to.width,
                 0.125f * (taps[0] + taps[3]) + 0.375f * (taps[1] + taps[2]));
#endif
}

/* Level 0 of another pyramid: the image upsampled, turned and squeezed. Beyond the image it fades to flat grey, so that
 * the border raises no blob. A group takes a stretch of one row; on a CPU, all of it. */
KERNEL pyramid_warp(global const ushort *pixels, bb_level from, global ushort *warped, bb_level to, bb_warp warp) {
    const level_lanes level = same_level(from, 1.0f);
    const float fade = 16.0f; /* source pixels */
    const int y = get_group_id(1), reach = min((int)(2 * warp.blur + 0.5f), 8);
    const float2 step = normalize((float2)(warp.across[0], warp.across[1]));
    float weights[9], total = 0.0f;
    for (int tap = 0; tap <= reach; tap++) {
        weights[tap] = tap ? exp(-0.5f * tap * tap / (warp.blur * warp.blur)) : 1.0f;
        total += tap ? 2 * weights[tap] : 1.0f;
    }
    for (int x = get_global_id(0) * LANES; x < to.width; x += get_global_size(0) * LANES) {
        const lanes u = warp.origin[0] + to_float(x + LANE_INDEX) * warp.across[0] + y * warp.down[0];
        const lanes v = warp.origin[1] + to_float(x + LANE_INDEX) * warp.across[1] + y * warp.down[1];
        const lanes beyond = larger(larger(-u, u - level.right), larger(-v, v - level.bottom));
        const lanes share = bounded(2.0f - beyond / fade, 0.0f, 1.0f);
        lanes sum = 0.0f;
        if (any_lane(share > 0.0f))
            for (int tap = -reach; tap <= reach; tap++)
                sum += weights[abs(tap)] * sample(pixels, &level, u + tap * step.x, v + tap * step.y);
        store_pixels(warped + to.offset + y * to.width, x, to.width, 0.5f + share * (sum / total - 0.5f));
    }
}
