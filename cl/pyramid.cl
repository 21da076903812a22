/* The image at halving resolutions, its affine warps, and sampling from it. */

#define WHITE 65535.0f
#define GROUP_ROWS (CPU_SHAPE ? CPU_PYRAMID_ROWS : 1)
#define LUMA_RED 19672 /* 0.299, 0.587 and 0.114, times 257 x 256 */
#define LUMA_GREEN 38620
#define LUMA_BLUE 7500

typedef ushort16 __attribute__((aligned(2))) loose_pixels;

/* Pixels x, x + 1, ... of a row, for white = 1. The edge pixels repeat beyond the border. */
INLINE lanes row_lanes(global const ushort *row, int x, int width) {
#if CPU_SHAPE
    if (x >= 0 && x + LANES <= width)
        return to_float(*(global const loose_pixels *)(row + x)) * (1 / WHITE);
    if (x == -8 && width >= 8) /* as at the start of every row of the scale space */
        return to_float((ushort16)((ushort8)row[0], vload8(0, row))) * (1 / WHITE);
    if (x >= width)
        return row[width - 1] * (1 / WHITE);
#endif
    float values[LANES];
    FOR_ROLLED(int lane = 0; lane < LANES; lane++)
        values[lane] = row[clamp(x + lane, 0, width - 1)];
    return PRIVATE_LANES(values) * (1 / WHITE);
}

INLINE global const ushort *level_row(global const ushort *pixels, bb_level level, int y) {
    return pixels + level.offset + clamp(y, 0, level.height - 1) * level.width;
}

INLINE void store_pixels(global ushort *row, int x, int width, int_lanes rounded) {
#if CPU_SHAPE
    if (x + LANES <= width)
        *(global loose_pixels *)(row + x) = convert_ushort16(rounded);
    else
        FOR_ROLLED(int lane = 0; x + lane < width; lane++)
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
    FOR_ROLLED(int k = 1; k < pyramid->count; k++) {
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

/* The same for one spacing in all lanes. */
INLINE level_lanes one_level_for(constant bb_levels *pyramid, float spacing) {
    const int k = clamp((as_int(spacing) >> 23) - 127, 0, pyramid->count - 1);
    return same_level(pyramid->levels[k], as_float((127 - k) << 23));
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

/* Row `y` of what pyramid_halve would make of an 8-bit grey image once it was widened, for half the memory's traffic.
 */
INLINE void halve_bytes(global const uchar *image, int stride, bb_level from, int y, global ushort *row, int width) {
    global const uchar *lines[4];
    FOR_UNROLLED(int tap = 0; tap < 4; tap++)
        lines[tap] = image + (size_t)clamp(2 * y - 1 + tap, 0, from.height - 1) * stride;
    int skipped = 0; /* pixels after the first, that have been done a vector at a time */
#if CPU_SHAPE
    typedef ushort16 __attribute__((aligned(1))) loose_pairs;
    skipped = width >= LANES + 2 ? width - 2 : 0;
    for (int done = 0; done < skipped; done += LANES) {
        const int x = 1 + min(done, skipped - LANES);
        ushort16 sum = (ushort)0;
        FOR_UNROLLED(int tap = 0; tap < 4; tap++) {
            const ushort16 left = *(global const loose_pairs *)(lines[tap] + 2 * x - 1),
                           right = *(global const loose_pairs *)(lines[tap] + 2 * x + 1);
            const ushort16 across =
                (left & (ushort)255) + (right >> (ushort)8) + (ushort)3 * ((left >> (ushort)8) + (right & (ushort)255));
            sum += tap % 3 ? (ushort)3 * across : across;
        }
        *(global loose_pixels *)(row + x) = (ushort)4 * sum + ((sum + (ushort)32) >> (ushort)6);
    }
#endif
    for (int x = get_global_id(0); x < width; x += get_global_size(0) + (x == 0) * skipped) {
        int sum = 0;
        FOR_UNROLLED(int tap = 0; tap < 4; tap++)
            sum +=
                (tap % 3 ? 3 : 1) * (lines[tap][max(2 * x - 1, 0)] + 3 * (lines[tap][2 * x] + lines[tap][2 * x + 1]) +
                                     lines[tap][min(2 * x + 2, from.width - 1)]);
        row[x] = (257 * sum + 32) >> 6;
    }
}

/* A level from the caller's own 8-bit pixels, of `channels` each. If they are grey, it may be of half their size, which
 * is in `given`. A group takes a stretch of a row; on a CPU, whole rows. */
KERNEL pyramid_widen(global const uchar *image, int stride, int channels, bb_level given, global ushort *pixels,
                     bb_level to) {
    for (int y = get_group_id(1) * GROUP_ROWS; y < min((int)(get_group_id(1) + 1) * GROUP_ROWS, to.height); y++) {
        global const uchar *from = image + (size_t)y * stride;
        global ushort *row = pixels + to.offset + (size_t)y * to.width;
        if (to.width < given.width) {
            halve_bytes(image, stride, given, y, row, to.width);
            continue;
        }
        int x = get_global_id(0);
#if CPU_SHAPE
        typedef uchar16 __attribute__((aligned(1))) loose_bytes;
        for (; channels == 1 && x + LANES <= to.width; x += LANES)
            *(global loose_pixels *)(row + x) = convert_ushort16(*(global const loose_bytes *)(from + x)) * (ushort)257;
#endif
        for (; x < to.width; x += get_global_size(0)) {
            global const uchar *p = from + x * channels;
            row[x] = channels < 3 ? p[0] * 257 : (LUMA_RED * p[0] + LUMA_GREEN * p[1] + LUMA_BLUE * p[2] + 128) >> 8;
        }
    }
}

/* Pixels 2x - 1 .. 2x + 2 of a row under the weights 1 3 3 1. */
INLINE int halved_at(global const ushort *row, int x, int width) {
    return row[max(2 * x - 1, 0)] + 3 * (row[2 * x] + row[2 * x + 1]) + row[min(2 * x + 2, width - 1)];
}

#if CPU_SHAPE
/* The same for a whole vector from x on. */
INLINE uint16 halved_lanes(global const ushort *row, int x, int width) {
    typedef uint16 __attribute__((aligned(2))) loose_pairs;
    global const ushort *at = row + 2 * x;
    const uint16 own = *(global const loose_pairs *)at, even = own & 0xffff, odd = own >> 16, inner = even + odd;
    const uint16 before =
        x > 0 ? *(global const loose_pairs *)(at - 1) & 0xffff : (uint16)(even.s0, odd.s012, odd.s3456, odd.s789abcde);
    const uint16 after = 2 * (x + LANES) < width ? *(global const loose_pairs *)(at + 1) >> 16
                                                 : (uint16)(even.s12345678, even.s9abc, even.sdef, odd.sf);
    return before + inner + inner + inner + after;
}

/* Each source row is filtered once, and `carried` takes its part in the next row down. A last, partial vector is moved
 * back to be whole. */
#define CARRIED_VECTORS 128
INLINE void halve_rows(global ushort *pixels, bb_level from, bb_level to, int left, int top, int end,
                       local uint16 *carried) {
    FOR_ROLLED(int y = top - 1; y < end; y++) {
        global const ushort *first = level_row(pixels, from, 2 * y + 1), *second = level_row(pixels, from, 2 * y + 2);
        FOR_ROLLED(int i = 0; i < CARRIED_VECTORS && left + i * LANES < to.width; i++) {
            const int x = min(left + i * LANES, to.width - LANES);
            const uint16 lower = halved_lanes(first, x, from.width), below = halved_lanes(second, x, from.width);
            if (y >= top)
                *(global loose_pixels *)(pixels + to.offset + y * to.width + x) =
                    convert_ushort16((carried[i] + lower + lower + lower + below + 32) >> 6);
            carried[i] = lower + below + below + below;
        }
    }
}
#endif

/* The next level. The filter's variance of 0.75 keeps the blur at LEVEL_BLUR: (0.25 + 0.75) / 4 = 0.25. */
KERNEL pyramid_halve(global ushort *pixels, constant bb_levels *pyramid, int index) {
    const bb_level from = pyramid->levels[index - 1], to = pyramid->levels[index];
    const int top = get_group_id(1) * GROUP_ROWS, end = min(top + GROUP_ROWS, to.height);
#if CPU_SHAPE
    local uint16 carried[CARRIED_VECTORS];
    if (to.width >= LANES) {
        FOR_ROLLED(int left = 0; left < to.width; left += CARRIED_VECTORS * LANES)
            halve_rows(pixels, from, to, left, top, end, carried);
        return;
    }
#endif
    FOR_ROLLED(int y = top; y < end; y++) {
        FOR_ROLLED(int x = get_global_id(0); x < to.width; x += get_global_size(0)) {
            int rows[4];
            FOR_UNROLLED(int tap = 0; tap < 4; tap++)
                rows[tap] = halved_at(level_row(pixels, from, 2 * y - 1 + tap), x, from.width);
            pixels[to.offset + y * to.width + x] = (rows[0] + 3 * (rows[1] + rows[2]) + rows[3] + 32) >> 6;
        }
    }
}

/* Level 0 of another pyramid: the image upsampled, turned and squeezed. Beyond the image it fades to flat grey, so that
 * the border raises no blob. A group takes a stretch of one row; on a CPU, all of it. */
KERNEL pyramid_warp(global const ushort *pixels, bb_level from, global ushort *warped, bb_level to, bb_warp warp) {
    const level_lanes level = same_level(from, 1.0f);
    const float fade = 16.0f; /* source pixels */
    const int y = get_group_id(1), reach = min((int)(2 * warp.blur + 0.5f), 8);
    const float2 step = normalize((float2)(warp.across[0], warp.across[1]));
    /* Each Gaussian weight is the last times a ratio, and each ratio the last times `decay`. */
    const float decay = reach ? exp(-1.0f / (warp.blur * warp.blur)) : 1.0f;
    const float first_ratio = reach ? exp((reach - 0.5f) / (warp.blur * warp.blur)) : 1.0f;
    for (int x = get_global_id(0) * LANES; x < to.width; x += get_global_size(0) * LANES) {
        const lanes u = warp.origin[0] + to_float(x + LANE_INDEX) * warp.across[0] + y * warp.down[0];
        const lanes v = warp.origin[1] + to_float(x + LANE_INDEX) * warp.across[1] + y * warp.down[1];
        const lanes beyond = larger(larger(-u, u - level.right), larger(-v, v - level.bottom));
        const lanes share = bounded(2.0f - beyond / fade, 0.0f, 1.0f);
        lanes sum = 0.0f;
        float weight = 1.0f, ratio = first_ratio, total = 1e-20f;
        for (int tap = any_lane(share > 0.0f) ? -reach : reach + 1; tap <= reach;
             tap++, weight *= ratio, ratio *= decay) {
            sum += weight * sample(pixels, &level, u + tap * step.x, v + tap * step.y);
            total += weight;
        }
        store_pixels(warped + to.offset + y * to.width, x, to.width,
                     to_int((0.5f + share * (sum / total - 0.5f)) * WHITE + 0.5f));
    }
}
