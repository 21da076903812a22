/* Measures each large blob's centre on its own pixels: the shift of that one blob which best explains the residuals.
 * Its neighbours are in the model, so they do not pull on it. A fit's blobs come largest first. One group a blob. */

#define SHIFT_SUMS 9

/* Normal equations over a blob's shift, for the pixels of `span` (left, top, right, bottom) within one block: xx, xy,
 * yy and the two right-hand sides. The block's lighting is eliminated. It has absorbed part of the shift, and without
 * this the centre would fall back towards where the fit put it. Every item must call this. A GPU takes a row of cells
 * at a time. */
INLINE void add_shift_equations(const bb_splat *splat, const printed_blob *ink, float2 centre, int4 span,
                                global const bb_block *block, global const float *kept, local float *scratch,
                                float *sums) {
    strip xx = 0.0f, xy = 0.0f, yy = 0.0f, with_x[KEPT_PLANES], with_y[KEPT_PLANES];
    FOR_UNROLLED(int k = KEPT_RESIDUAL; k < KEPT_PLANES; k++)
        with_x[k] = with_y[k] = 0.0f;
    const int2 own = (int2)(PIXEL_X(ITEM), PIXEL_Y(ITEM)),
               steps = CPU_SHAPE ? (int2)(CELL_SIDE, STRIP_ROWS) : (int2)(BLOCK_SIDE, CELL_SIDE);
    const int bottom = block->fit < 0 ? -1 : min(span.w, BLOCK_SIDE - 1);
    for (int row = max(span.y, 0) + own.y; row <= bottom; row += steps.y) {
        for (int column = max(span.x, 0) + own.x; column <= min(span.z, BLOCK_SIDE - 1); column += steps.x) {
            global const float *at = kept + PIXEL_INDEX(column, row);
            const splat_value value = evaluate(splat, ink, STRIP_X + (column - centre.x), STRIP_Y + (row - centre.y));
            const strip slope = -2 * value.slope * GLOBAL_STRIP(at + KEPT_SLOPE * BLOCK_PIXELS), by_x = slope * value.x,
                        by_y = slope * value.y;
            xx += by_x * by_x, xy += by_x * by_y, yy += by_y * by_y;
            FOR_UNROLLED(int k = KEPT_RESIDUAL; k < KEPT_PLANES; k++) {
                with_x[k] += by_x * GLOBAL_STRIP(at + k * BLOCK_PIXELS);
                with_y[k] += by_y * GLOBAL_STRIP(at + k * BLOCK_PIXELS);
            }
        }
    }
    const strip products[8] = {with_x[KEPT_ONE],
                               with_y[KEPT_ONE],
                               with_x[KEPT_TONE],
                               with_y[KEPT_TONE],
                               with_x[KEPT_RESIDUAL],
                               with_y[KEPT_RESIDUAL],
                               xx,
                               yy};
    const float8 first = eight_sums(products);
    float all[SHIFT_SUMS] = {first.s0, first.s1, first.s2, first.s3,     first.s4,
                             first.s5, first.s6, first.s7, strip_sum(xy)};
    group_sums(all, SHIFT_SUMS, scratch);
    const float8 totals = (float8)(all[0], all[1], all[2], all[3], all[4], all[5], all[6], all[7]);
    const float2 one = totals.s01, tone = totals.s23 - block->overlap * one;
    sums[0] += totals.s6 - one.x * one.x * block->per_one - tone.x * tone.x * block->per_tone;
    sums[1] += all[8] - one.x * one.y * block->per_one - tone.x * tone.y * block->per_tone;
    sums[2] += totals.s7 - one.y * one.y * block->per_one - tone.y * tone.y * block->per_tone;
    sums[3] += totals.s4 - one.x * block->drift[0] - tone.x * block->drift[1];
    sums[4] += totals.s5 - one.y * block->drift[0] - tone.y * block->drift[1];
}

KERNEL pattern_centres(global const bb_fit *fits, global const bb_splat *splats, global const bb_block *blocks,
                       global const float *kept, int per_fit, global bb_centre *centres) {
    global const bb_fit *fit = fits + get_group_id(1);
    local float scratch[SHIFT_SUMS * (GROUP + 1)];
    const int index = get_group_id(0);
    if (index >= min(per_fit, fit->blob_count))
        return;
    const printed_blob ink = printed(fit);
    const bb_splat splat = splats[fit->first_blob + index];
    const float2 centre = (float2)(splat.x - fit->left, splat.y - fit->top);
    const float2 core = 0.75f * (float2)(splat.reach_x, splat.reach_y); /* the rest is flat */
    const int2 low = max(convert_int2_sat(centre - core), (int2)0) & -CELL_SIDE;
    const int2 high =
        min(convert_int2_sat(centre + core) | (CELL_SIDE - 1), (int2)(fit->columns, fit->rows) * BLOCK_SIDE - 1);
    float sums[5] = {0.0f};
    for (int row = low.y / BLOCK_SIDE; row <= high.y / BLOCK_SIDE; row++) {
        for (int column = low.x / BLOCK_SIDE; column <= high.x / BLOCK_SIDE; column++) {
            const int block = fit->first_block + row * fit->columns + column;
            const int2 corner = (int2)(column, row) * BLOCK_SIDE;
            add_shift_equations(&splat, &ink, centre - convert_float2(corner), (int4)(low - corner, high - corner),
                                blocks + block, kept + block * KEPT_PLANES * BLOCK_PIXELS, scratch, sums);
        }
    }
    const float a = sums[0], b = sums[1], c = sums[2], determinant = a * c - b * b;
    const float least = 0.5f * (a + c) - sqrt(0.25f * (a - c) * (a - c) + b * b);
    const float inverse = least > 1e-6f ? 1.0f / determinant : 0.0f;
    if (ITEM == 0)
        centres[get_group_id(1) * per_fit + index] =
            (bb_centre){splat.x + (c * sums[3] - b * sums[4]) * inverse,
                        splat.y + (a * sums[4] - b * sums[3]) * inverse, c * inverse, -b * inverse, a * inverse};
}
