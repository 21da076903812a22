/* How much of each cell's fine detail the pattern explains, one group a block. Detail is what a plane leaves: any dark
 * spot matches the slopes of one large blob, so smooth shading must count for nothing. */

INLINE float16 without(float16 values, float16 direction) {
    return values - direction * (sum_of_16(values * direction) / (sum_of_16(direction * direction) + 1e-6f));
}

KERNEL pattern_detail(global const float *residuals, global bb_block *blocks) {
    global bb_block *block = blocks + get_group_id(0);
    global const float *planes = residuals + get_group_id(0) * RESIDUAL_PLANES * BLOCK_PIXELS;
    FOR_ITEMS(cell, block->fit < 0 ? 0 : BLOCK_CELLS) {
        const float16 one = sqrt(vload16(cell, planes + MASK_PLANE * BLOCK_PIXELS));
        const float16 x = without(one * (float16)(0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3), one);
        const float16 y = without(without(one * (float16)(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3), one), x);
        const float16 tone = without(without(without(one * vload16(cell, planes + TONE_PLANE * BLOCK_PIXELS), one), x), y);
        const float16 rest = without(without(without(one * vload16(cell, planes + RESIDUAL_PLANE * BLOCK_PIXELS), one), x), y);
        block->cells[cell].detail = sum_of_16((tone + rest) * (tone + rest));
        block->cells[cell].detail_left = sum_of_16(rest * rest);
        block->cells[cell].detail_drawn = sum_of_16(tone * tone);
    }
}
