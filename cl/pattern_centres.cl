/* Measures each large blob's centre on its own pixels: the shift of that one blob which best explains the residuals.
 * Its neighbours are in the model, so they do not pull on it. A fit's blobs come largest first. */
KERNEL pattern_centres(global const bb_fit *fits, global const bb_splat *splats, global const bb_block *blocks, global const float *residuals,
                       int per_fit, global bb_centre *centres) {
    global const bb_fit *fit = fits + get_group_id(1);
    const int index = get_global_id(0);
    if (index >= min(per_fit, fit->blob_count))
        return;
    const printed_blob ink = printed(fit);
    const bb_splat splat = splats[fit->first_blob + index];
    const float x = splat.x - fit->left, y = splat.y - fit->top, core = 0.75f; /* of the reach; the rest is flat */
    const int width = fit->columns * BLOCK_SIDE, height = fit->rows * BLOCK_SIDE, step = CPU_SHAPE ? CELL_SIDE : 1;
    const int left = max(convert_int_sat(x - core * splat.reach_x), 0) & -CELL_SIDE, top = max(convert_int_sat(y - core * splat.reach_y), 0) & -CELL_SIDE;
    const int right = min(convert_int_sat(x + core * splat.reach_x) | (CELL_SIDE - 1), width - 1);
    const int bottom = min(convert_int_sat(y + core * splat.reach_y) | (CELL_SIDE - 1), height - 1);
    lanes xx = 0.0f, xy = 0.0f, yy = 0.0f, pull_x = 0.0f, pull_y = 0.0f;
    for (int row = top; row <= bottom; row += step) {
        for (int column = left; column <= right; column += step) {
            const int block = fit->first_block + row / BLOCK_SIDE * fit->columns + column / BLOCK_SIDE;
            if (blocks[block].fit < 0)
                continue;
            global const float *at = residuals + block * 2 * BLOCK_PIXELS + PIXEL_INDEX(column % BLOCK_SIDE, row % BLOCK_SIDE);
            const splat_value value = evaluate(&splat, &ink, to_float(column + LANE_INDEX % CELL_SIDE) - x, to_float(row + LANE_INDEX / CELL_SIDE) - y);
            const lanes by_x = -2 * value.slope * value.x, by_y = -2 * value.slope * value.y, weight = GLOBAL_LANES(at);
            xx += weight * by_x * by_x, xy += weight * by_x * by_y, yy += weight * by_y * by_y;
            pull_x += by_x * GLOBAL_LANES(at + BLOCK_PIXELS), pull_y += by_y * GLOBAL_LANES(at + BLOCK_PIXELS);
        }
    }
    const float a = lane_sum(xx), b = lane_sum(xy), c = lane_sum(yy), px = lane_sum(pull_x), py = lane_sum(pull_y);
    const float determinant = a * c - b * b, least = 0.5f * (a + c) - sqrt(0.25f * (a - c) * (a - c) + b * b);
    centres[get_group_id(1) * per_fit + index] = (bb_centre){splat.x + (c * px - b * py) / determinant, splat.y + (a * py - b * px) / determinant, least > 1e-6f ? rsqrt(least) : 0.0f};
}
