/* Compares a hypothesis with the image, one group a block, and leaves the block's share of the normal equations.
 *
 *   pixel = offset + gain * tone(ink)
 *
 * Each block has its own offset and gain, which absorb uneven light, shadows and glare; they are eliminated here. Each
 * cell has a robust weight, which drops occluders. Residuals are divided by the gain, so they are in units of ink. */

#define SATURATED 0.98f
#define HALVED_SIDE 4 /* blocks */
#define THIRDED_SIDE 6

/* After the pattern's planes come those of the glow, of the pixels, and of how far each counts. */
enum { GLOW = PLANES, VALUE, MASK, ALL_PLANES };
#define PLANE(planes, which) LOCAL_STRIP((planes) + (which)*BLOCK_PIXELS)
#define COLUMN(columns, which) LOCAL_STRIP((columns) + (which)*COLUMN_LENGTH)

/* The camera's curve keeps ink 0 and 1 in place. */
INLINE strip tone_of(strip ink, float bend) { return ink + bend * ink * (1.0f - ink); }

INLINE strip strip_pixels(global const ushort *pixels, bb_level level, int x, int y) {
#if CPU_SHAPE
#define FOUR(row) vload4(0, level_row(pixels, level, y + (row)) + x)
    if (x + CELL_SIDE <= level.width)
#if STRIP == 16
        return strip_to_float((ushort16)(FOUR(0), FOUR(1), FOUR(2), FOUR(3))) * (1 / WHITE);
#else
        return strip_to_float((ushort8)(FOUR(0), FOUR(1))) * (1 / WHITE);
#endif
#endif
    float values[STRIP];
    FOR_ROLLED(int lane = 0; lane < STRIP; lane++)
        values[lane] = level_row(pixels, level, y + lane / CELL_SIDE)[min(x + lane % CELL_SIDE, level.width - 1)];
    return *(private loose_strip *)values * (1 / WHITE);
}

/* Completes the planes of the strip whose first pixel is `at`, and returns its tone. The mask is 1 well inside the
 * board and the image, and falls to 0 over the last pixel. Left out, the glow washes out the outermost blobs from one
 * side, and the board comes out too small and too far. */
INLINE strip read_strip(global const ushort *pixels, global const bb_fit *fit, global const bb_block *block, int2 at,
                        local float *planes) {
    const strip x = STRIP_X + (float)at.x, y = STRIP_Y + (float)at.y;
    strip depth = lower((float)fit->level.width - x, (float)fit->level.height - y), glow = 0.0f;
    FOR_UNROLLED(int edge = 0; edge < 4; edge++) {
        const strip inside = fit->edges[edge][0] * x + fit->edges[edge][1] * y + fit->edges[edge][2];
        const strip near = lower(higher(1.0f - inside * fit->glow_decay, 0.0f), 1.0f);
        depth = lower(inside, depth);
        glow += near * near * near;
    }
    const strip ink = PLANE(planes, INK) - fit->unknowns[GLOW_AT] * glow, tone = tone_of(ink, fit->unknowns[CAMERA_AT]);
    const strip value = strip_pixels(pixels, fit->level, at.x, at.y);
    /* A saturated pixel says nothing where the last step expected it to be brighter still. */
    const int_strip censored = value >= SATURATED && block->offset + block->gain * tone >= value;
    PLANE(planes, INK) = ink, PLANE(planes, GLOW) = glow, PLANE(planes, VALUE) = value;
    PLANE(planes, MASK) = censored ? 0.0f : lower(higher(depth, 0.0f), 1.0f);
    return tone;
}

/* Writes a strip of the Jacobian's columns and of the residual, each times the root of the pixel's weight. */
INLINE void write_columns(global const bb_fit *fit, const lighting *light, float cell_weight, int2 at,
                          local const float *planes, local float *columns, global float *kept) {
    const float bend = fit->unknowns[CAMERA_AT];
    const strip ink = PLANE(planes, INK), tone = tone_of(ink, bend);
    const strip residual = (PLANE(planes, VALUE) - light->offset) * (1.0f / light->gain) - tone;
    /* A Cauchy weight on top of the cell's catches the pixels of an occluder's rim. */
    const strip root =
        sqrt(PLANE(planes, MASK) * cell_weight / (1.0f + residual * residual * (1.0f / (36 * fit->noise))));
    const strip slope = root * (1.0f + bend * (1.0f - 2 * ink));
    GLOBAL_STRIP(kept + KEPT_SLOPE * BLOCK_PIXELS) = slope;
    GLOBAL_STRIP(kept + KEPT_RESIDUAL * BLOCK_PIXELS) = COLUMN(columns, UNKNOWNS) = root * residual;
    GLOBAL_STRIP(kept + KEPT_ONE * BLOCK_PIXELS) = COLUMN(columns, CONSTANT_COLUMN) = root;
    GLOBAL_STRIP(kept + KEPT_TONE * BLOCK_PIXELS) = COLUMN(columns, TONE_COLUMN) = root * (tone - light->mean_tone);
    COLUMN(columns, CAMERA_AT) = root * ink * (1.0f - ink);
    COLUMN(columns, GLOW_AT) = -slope * PLANE(planes, GLOW);
    FOR_UNROLLED(int k = 0; k < CAMERA_AT - BLUR_AT; k++)
        COLUMN(columns, BLUR_AT + k) = slope * PLANE(planes, INK_BLUR + k);
    const strip x = STRIP_X + (at.x - fit->origin[0]), y = STRIP_Y + (at.y - fit->origin[1]);
    const strip u = fit->to_unit[0] * x + fit->to_unit[1] * y, v = fit->to_unit[2] * x + fit->to_unit[3] * y;
    FOR_UNROLLED(int axis = 0; axis < 2; axis++) {
        const strip shift = -slope * PLANE(planes, INK_X + axis), by_u = shift * u, by_v = shift * v;
        const strip terms[FIELD_TERMS] = {shift, by_u, by_v, by_u * u, by_u * v, by_v * v};
        FOR_UNROLLED(int k = 0; k < FIELD_TERMS; k++)
            COLUMN(columns, axis * FIELD_TERMS + k) = terms[k];
    }
}

/* Leaves the lower triangle of the columns' products in place of the planes. */
INLINE void form_gram(global const bb_fit *fit, const lighting *light, local const float *cell_weights, int2 corner,
                      local float *planes, local float *columns, global float *kept) {
    strip sums[9];
#if CPU_SHAPE
    int count = 0;
    for (uint i = 0; i < BLOCK_PIXELS; i += STRIP) {
        if (strip_bits(PLANE(planes + i, MASK) > 0.0f)) {
            write_columns(fit, light, cell_weights[i / CELL_PIXELS], corner + (int2)(PIXEL_X(i), PIXEL_Y(i)),
                          planes + i, columns + count, kept + i);
            count += STRIP;
        } else {
            FOR_UNROLLED(int k = 0; k < KEPT_PLANES; k++)
                GLOBAL_STRIP(kept + k * BLOCK_PIXELS + i) = 0.0f;
        }
    }
    FOR_ROLLED(int row = 0; row < COLUMNS / 3; row++) {
        FOR_ROLLED(int column = 0; column <= row; column++) {
            clear_tile(sums);
            multiply_tile(columns, row, column, 0, count, sums);
            store_tile(sums, row, column, false, planes);
        }
    }
#else
    const int tile = ITEM / 2, row = triangle_row(tile), column = tile - TRIANGLE(row, 0);
    clear_tile(sums);
    FOR_ROLLED(int first = 0; first < BLOCK_PIXELS; first += GROUP) {
        const int i = first + ITEM;
        write_columns(fit, light, cell_weights[i / CELL_PIXELS], corner + (int2)(PIXEL_X(i), PIXEL_Y(i)), planes + i,
                      columns + ITEM, kept + i);
        SYNC();
        if (tile < GRAM_TILES)
            multiply_tile(columns, row, column, ITEM % 2 * GROUP / 2, GROUP / 2, sums);
        SYNC();
    }
    FOR_UNROLLED(int share = 0; share < 2; share++) {
        if (tile < GRAM_TILES && ITEM % 2 == share)
            store_tile(sums, row, column, share, planes);
        SYNC();
    }
#endif
}

KERNEL pattern_measure(global const ushort *pixels, global const bb_fit *fits, global const bb_splat *splats,
                       global const uint *spans, int first_block, global bb_block *blocks, global float *grams,
                       global float *kept) {
    local float planes[ALL_PLANES * BLOCK_PIXELS] __attribute__((aligned(64)));
    local float columns[COLUMNS * COLUMN_LENGTH] __attribute__((aligned(64)));
    local float cell_weights[BLOCK_CELLS];
    local uint sifted[GROUP];
    /* These are done with before the columns are written. */
    local float *tones = columns, *sums = tones + BLOCK_PIXELS, *scratch = sums + SUMS * BLOCK_CELLS;
    const int index = first_block + get_group_id(0);
    global bb_block *block = blocks + index;
    if (block->fit < 0 || fits[block->fit].finished)
        return;
    global const bb_fit *fit = fits + block->fit;
    const int2 place = (int2)((index - fit->first_block) % fit->columns, (index - fit->first_block) / fit->columns);
    const int2 corner = (int2)(fit->left, fit->top) + place * BLOCK_SIDE;
    /* The first step is never the last, so it is taken on a half or a third of the blocks. */
    const int side = min(fit->columns, fit->rows);
    if (fit->taken == 0 && side >= HALVED_SIDE && (place.x + place.y) % (side >= THIRDED_SIDE ? 3 : 2))
        return;

#if CPU_SHAPE
    FOR_ROLLED(int row = 0; row < BLOCK_SIDE; row++) /* they arrive while the pattern is drawn */
        prefetch(level_row(pixels, fit->level, corner.y + row) + corner.x, BLOCK_SIDE);
#endif
    draw_block(fit, splats, spans, place, sifted, planes);
    FOR_ROLLED(uint i = ITEM; i < BLOCK_PIXELS; i += GROUP * STRIP)
        LOCAL_STRIP(tones + i) = read_strip(pixels, fit, block, corner + (int2)(PIXEL_X(i), PIXEL_Y(i)), planes + i);
    SYNC();
    sum_cells(planes + MASK * BLOCK_PIXELS, tones, planes + VALUE * BLOCK_PIXELS, sums);
    SYNC();
    lighting light = fit_lighting(fit, sums, scratch);
    light.weight *= 1.0f - GLOBAL_LANES(block->cells.doubt + OWN_CELL);
    report_lighting(&light, fit->contrast, sums, scratch, block, cell_weights);
    SYNC();
    form_gram(fit, &light, cell_weights, corner, planes, columns, kept + (size_t)index * KEPT_PLANES * BLOCK_PIXELS);
    eliminate_lighting(planes, block, grams + (size_t)index * GRAM_SIZE);
}
