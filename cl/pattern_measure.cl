/* Compares a hypothesis with the image, one group a block, and leaves the block's share of the normal equations.
 *
 *   pixel = offset + gain * tone(ink)
 *
 * Each block has its own offset and gain, which absorb uneven light, shadows and glare; they are eliminated here. Each
 * cell has a robust weight, which drops occluders. Residuals are divided by the gain, so they are in units of ink. */

#define SATURATED 0.98f
#define LEAST_GAIN 2e-3f
#define CONSTANT_COLUMN (UNKNOWNS + 1) /* the residual comes before these two */
#define TONE_COLUMN (UNKNOWNS + 2)
#define COLUMNS (UNKNOWNS + 3)

/* Sums over each cell of 1, tone and pixel and their products. */
enum { SUM_1, SUM_T, SUM_P, SUM_TT, SUM_TP, SUM_PP, SUMS };

/* The camera's curve keeps ink 0 and 1 in place. */
INLINE lanes tone_of(lanes ink, float bend) { return ink + bend * ink * (1.0f - ink); }

/* Left out, the glow washes out the outermost blobs from one side, and the board comes out too small and too far. */
INLINE lanes glow_at(global const bb_fit *fit, lanes x, lanes y) {
    lanes glow = 0.0f;
    FOR_UNROLLED(int edge = 0; edge < 4; edge++) {
        const lanes near =
            bounded(1.0f - (fit->edges[edge][0] * x + fit->edges[edge][1] * y + fit->edges[edge][2]) * fit->glow_decay,
                    0.0f, 1.0f);
        glow += near * near * near;
    }
    return glow;
}

INLINE lanes block_pixels(global const ushort *pixels, bb_level level, int2 corner, int index) {
    const int x = corner.x + PIXEL_X(index), y = corner.y + PIXEL_Y(index);
#if CPU_SHAPE
    if (x + CELL_SIDE <= level.width) {
        const ushort16 cell =
            (ushort16)(vload4(0, level_row(pixels, level, y) + x), vload4(0, level_row(pixels, level, y + 1) + x),
                       vload4(0, level_row(pixels, level, y + 2) + x), vload4(0, level_row(pixels, level, y + 3) + x));
        return to_float(cell) * (1 / WHITE);
    }
#endif
    float values[LANES];
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = level_row(pixels, level, y + lane / CELL_SIDE)[min(x + lane % CELL_SIDE, level.width - 1)];
    return PRIVATE_LANES(values) * (1 / WHITE);
}

/* 1 well inside the board and the image, falling to 0 over the last pixel. */
INLINE lanes within_board(global const bb_fit *fit, lanes x, lanes y) {
    lanes depth = smaller((float)fit->level.width - x, (float)fit->level.height - y);
    FOR_UNROLLED(int edge = 0; edge < 4; edge++)
        depth = smaller(fit->edges[edge][0] * x + fit->edges[edge][1] * y + fit->edges[edge][2], depth);
    return bounded(depth, 0.0f, 1.0f);
}

typedef struct {
    float gain, offset, mean_tone, scale; /* the residual's scale is 1 / gain, kept finite */
    float16 misfit, visible, weight;      /* of each cell */
} lighting;

/* Regresses the pixels on the tone with robust cell weights. Cells that correlate on their own go first, so a block
 * that straddles an occluder's or a shadow's edge settles on one side of it. */
INLINE lighting fit_lighting(global const bb_fit *fit, local const float *sums) {
    const float16 n = vload16(SUM_1, sums), t = vload16(SUM_T, sums), p = vload16(SUM_P, sums);
    const float16 tt = vload16(SUM_TT, sums), tp = vload16(SUM_TP, sums), pp = vload16(SUM_PP, sums);
    const float16 share = 1.0f / (n + 1e-6f), together = fmax(fit->sign * (tp - t * p * share), 0.0f);
    const float16 spreads = fmax((tt - t * t * share) * (pp - p * p * share), 0.0f);
    const float16 agreement = fmin(together * together / (spreads + 1e-9f), 1.0f);
    /* A cell is hidden when its misfit is several times the fit's, or as large as the pattern itself. */
    const float limit = fmin(5 * fit->noise + 0.03f * fit->contrast, 1.5f * fit->contrast);
    lighting light;
    light.weight = agreement * agreement + 0.01f;
    for (int round = 0; round < 3; round++) {
        const float total = sum_of_16(light.weight * n) + 1e-20f, mean_pixel = sum_of_16(light.weight * p) / total;
        light.mean_tone = sum_of_16(light.weight * t) / total;
        const float spread = sum_of_16(light.weight * tt) / total - light.mean_tone * light.mean_tone;
        const float slope =
            (sum_of_16(light.weight * tp) / total - light.mean_tone * mean_pixel) / (fmax(spread, 0.0f) + 1e-6f);
        const float g = light.gain = fit->sign * fmax(fit->sign * slope, LEAST_GAIN);
        const float o = light.offset = mean_pixel - g * light.mean_tone;
        light.scale = 1.0f / g;
        light.misfit = fmax(pp - 2 * (g * tp + o * p) + g * (g * tt + 2 * o * t) + o * o * n, 0.0f) * share / (g * g);
        const float16 excess = fmin(light.misfit / limit, 1e3f);
        light.visible = 1.0f / (1.0f + excess * excess * excess);
        light.weight = light.visible * 7.0f / (6 * fit->noise + light.misfit);
    }
    return light;
}

/* Writes the Jacobian's columns and the residual, each times the root of the pixel's weight, which it returns. */
INLINE lanes write_columns(global const bb_fit *fit, lanes x, lanes y, lanes residual, lanes weight, float mean_tone,
                           local const float *planes, local float *columns) {
    const float bend = fit->unknowns[CAMERA_AT];
    const lanes ink = LOCAL_LANES(planes + INK * BLOCK_PIXELS), root = sqrt(weight),
                slope = root * (1.0f + bend * (1.0f - 2 * ink));
    const lanes u = fit->to_unit[0] * (x - fit->origin[0]) + fit->to_unit[1] * (y - fit->origin[1]);
    const lanes v = fit->to_unit[2] * (x - fit->origin[0]) + fit->to_unit[3] * (y - fit->origin[1]);
    const lanes terms[FIELD_TERMS] = {(lanes)1.0f, u, v, u * u, u * v, v * v};
    FOR_UNROLLED(int k = 0; k < FIELD_SIZE; k++)
        LOCAL_LANES(columns + k * BLOCK_PIXELS) =
            -slope * LOCAL_LANES(planes + (INK_X + k / FIELD_TERMS) * BLOCK_PIXELS) * terms[k % FIELD_TERMS];
    FOR_UNROLLED(int k = 0; k < CAMERA_AT - BLUR_AT; k++)
        LOCAL_LANES(columns + (BLUR_AT + k) * BLOCK_PIXELS) =
            slope * LOCAL_LANES(planes + (INK_BLUR + k) * BLOCK_PIXELS);
    LOCAL_LANES(columns + CAMERA_AT * BLOCK_PIXELS) = root * ink * (1.0f - ink);
    LOCAL_LANES(columns + GLOW_AT * BLOCK_PIXELS) = -slope * glow_at(fit, x, y);
    LOCAL_LANES(columns + UNKNOWNS * BLOCK_PIXELS) = root * residual;
    LOCAL_LANES(columns + CONSTANT_COLUMN * BLOCK_PIXELS) = root;
    LOCAL_LANES(columns + TONE_COLUMN * BLOCK_PIXELS) = root * (tone_of(ink, bend) - mean_tone);
    return slope;
}

/* The lower triangle of the columns' products, as a full square. COLUMNS is a multiple of the 3 x 3 register tile. */
INLINE void multiply_columns(local const float *columns, local float *gram) {
    FOR_ITEMS(tile, (COLUMNS / 3) * (COLUMNS / 3)) {
        const int row = tile / (COLUMNS / 3) * 3, column = tile % (COLUMNS / 3) * 3;
        if (column > row)
            continue;
        strip sums[9];
        FOR_UNROLLED(int k = 0; k < 9; k++)
            sums[k] = 0.0f;
        for (int step = 0; step < BLOCK_PIXELS; step += STRIP) {
            const int i = (step + ITEM) % BLOCK_PIXELS; /* staggered, against bank conflicts */
            FOR_UNROLLED(int k = 0; k < 9; k++)
                sums[k] += LOCAL_STRIP(columns + (row + k / 3) * BLOCK_PIXELS + i) *
                           LOCAL_STRIP(columns + (column + k % 3) * BLOCK_PIXELS + i);
        }
        FOR_UNROLLED(int k = 0; k < 9; k++)
            gram[(row + k / 3) * COLUMNS + column + k % 3] = strip_sum(sums[k]);
    }
}

/* Stores the Schur complement of the offset's and the gain's columns. */
INLINE void eliminate_lighting(local const float *gram, global bb_block *block, global float *reduced) {
    local const float *one = gram + CONSTANT_COLUMN * COLUMNS, *tone = gram + TONE_COLUMN * COLUMNS;
    const float per_one = 1.0f / (one[CONSTANT_COLUMN] + 1e-6f), overlap = tone[CONSTANT_COLUMN] * per_one;
    const float per_tone =
        1.0f / (fmax(tone[TONE_COLUMN] - overlap * tone[CONSTANT_COLUMN], 0.0f) + 1e-4f * tone[TONE_COLUMN] + 1e-6f);
    if (ITEM == 0) {
        block->per_one = per_one, block->overlap = overlap, block->per_tone = per_tone;
        block->drift[0] = one[UNKNOWNS] * per_one;
        block->drift[1] = (tone[UNKNOWNS] - overlap * one[UNKNOWNS]) * per_tone;
    }
    FOR_ITEMS(row, UNKNOWNS + 1)
        for (int column = 0; column <= row; column++)
            reduced[TRIANGLE(row, column)] =
                gram[row * COLUMNS + column] - one[row] * one[column] * per_one -
                (tone[row] - overlap * one[row]) * (tone[column] - overlap * one[column]) * per_tone;
}

INLINE void sum_cells(local const float *mask, local const float *tones, local const float *values, local float *sums) {
    FOR_ITEMS(cell, BLOCK_CELLS) {
        const float16 m = vload16(cell, mask), t = vload16(cell, tones), p = vload16(cell, values);
        const float16 terms[SUMS] = {m, m * t, m * p, m * t * t, m * t * p, m * p * p};
        FOR_UNROLLED(int k = 0; k < SUMS; k++)
            sums[k * BLOCK_CELLS + cell] = sum_of_16(terms[k]);
    }
}

INLINE void report_cells(const lighting *light, local const float *sums, global bb_block *block, local float *weights) {
    const float16 n = vload16(SUM_1, sums), t = vload16(SUM_T, sums), mean = light->mean_tone;
    const float16 signal = fmax(vload16(SUM_TT, sums) - 2 * mean * t + mean * mean * n, 0.0f);
    block->gain = light->gain;
    block->offset = light->offset;
    block->pixels = sum_of_16(n);
    block->contrast = sum_of_16(signal);
    block->signal = sum_of_16(light->weight * signal);
    block->weight = sum_of_16(light->weight * n);
    block->weighted_misfit = sum_of_16(light->weight * n * light->misfit);
    const float16 p = vload16(SUM_P, sums), share = 1.0f / (n + 1e-6f);
    vstore16(n, 0, block->cells.pixels);
    vstore16(light->misfit, 0, block->cells.misfit);
    vstore16(signal * share, 0, block->cells.signal);
    vstore16(light->visible, 0, block->cells.visible);
    vstore16(fmax(vload16(SUM_PP, sums) - p * p * share, 0.0f), 0, block->cells.texture);
    vstore16(light->weight, 0, weights);
}

KERNEL pattern_measure(global const ushort *pixels, global const bb_fit *fits, global const bb_splat *splats,
                       global bb_block *blocks, global float *grams, global float *kept) {
    local float planes[PLANES * BLOCK_PIXELS] __attribute__((aligned(64)));
    local float columns[COLUMNS * BLOCK_PIXELS] __attribute__((aligned(64)));
    local float sums[SUMS * BLOCK_CELLS], cell_weights[BLOCK_CELLS];
    /* These are read before the columns or the Gram matrix overwrite them. */
    local float *mask = columns, *tones = columns + BLOCK_PIXELS, *values = columns + 2 * BLOCK_PIXELS, *gram = planes;
    global bb_block *block = blocks + get_group_id(0);
    if (block->fit < 0 || fits[block->fit].finished)
        return;
    global const bb_fit *fit = fits + block->fit;
    const int place = get_group_id(0) - fit->first_block;
    const int2 corner =
        (int2)(fit->left + place % fit->columns * BLOCK_SIDE, fit->top + place / fit->columns * BLOCK_SIDE);

    draw_block(fit, splats, convert_float2(corner), planes);
    FOR_LANES(i, BLOCK_PIXELS) {
        const lanes x = to_float(corner.x + PIXEL_X(i + LANE_INDEX)), y = to_float(corner.y + PIXEL_Y(i + LANE_INDEX));
        LOCAL_LANES(planes + i) -= fit->unknowns[GLOW_AT] * glow_at(fit, x, y);
        const lanes tone = tone_of(LOCAL_LANES(planes + i), fit->unknowns[CAMERA_AT]),
                    value = block_pixels(pixels, fit->level, corner, i);
        /* A saturated pixel says nothing where the last step expected it to be brighter still. */
        const int_lanes censored = value >= SATURATED && block->offset + block->gain * tone >= value;
        LOCAL_LANES(mask + i) = censored ? 0.0f : within_board(fit, x, y);
        LOCAL_LANES(tones + i) = tone;
        LOCAL_LANES(values + i) = value;
    }
    SYNC();
    sum_cells(mask, tones, values, sums);
    SYNC();
    if (ITEM == 0) {
        lighting light = fit_lighting(fit, sums);
        light.weight *= 1.0f - vload16(0, block->cells.doubt);
        report_cells(&light, sums, block, cell_weights);
        sums[0] = light.mean_tone;
    }
    SYNC();
    FOR_LANES(i, BLOCK_PIXELS) {
        const lanes x = to_float(corner.x + PIXEL_X(i + LANE_INDEX)), y = to_float(corner.y + PIXEL_Y(i + LANE_INDEX));
        const lanes residual = (LOCAL_LANES(values + i) - block->offset) / block->gain - LOCAL_LANES(tones + i);
        /* A Cauchy weight on top of the cell's catches the pixels of an occluder's rim. */
        const lanes weight =
            LOCAL_LANES(mask + i) * cell_weights[i / CELL_PIXELS] / (1.0f + residual * residual / (36 * fit->noise));
        const lanes slope = write_columns(fit, x, y, residual, weight, sums[0], planes + i, columns + i);
        global float *own = kept + get_group_id(0) * KEPT_PLANES * BLOCK_PIXELS + i;
        GLOBAL_LANES(own + KEPT_SLOPE * BLOCK_PIXELS) = slope;
        FOR_UNROLLED(int k = KEPT_RESIDUAL; k < KEPT_PLANES; k++)
            GLOBAL_LANES(own + k * BLOCK_PIXELS) =
                LOCAL_LANES(columns + (UNKNOWNS + k - KEPT_RESIDUAL) * BLOCK_PIXELS + i);
    }
    SYNC();
    multiply_columns(columns, gram);
    SYNC();
    eliminate_lighting(gram, block, grams + get_group_id(0) * GRAM_SIZE);
}
