/* A block's own lighting, and the robust weights of its cells: pixel = offset + gain * tone. A lane is a cell. */

#define LEAST_GAIN 2e-3f
#define RIM_MISFIT 0.1f /* of a cell's own signal, that a sharp edge's halo may leave */
#define TOTALS 5        /* that are taken over the cells at a time */
#define OWN_CELL (ITEM % BLOCK_CELLS)

/* Sums over each cell of 1, tone and pixel and their products. */
enum { SUM_1, SUM_T, SUM_P, SUM_TT, SUM_TP, SUM_PP, SUMS };
#define CELL_SUM(sums, which) LOCAL_LANES((sums) + (which)*BLOCK_CELLS + OWN_CELL)

typedef struct {
    float gain, offset, mean_tone;
    lanes misfit, visible, weight;
} lighting;

INLINE void sum_cells(local const float *mask, local const float *tones, local const float *values, local float *sums) {
    FOR_ITEMS(cell, BLOCK_CELLS) {
        strip totals[8];
        FOR_UNROLLED(int k = 0; k < 8; k++)
            totals[k] = 0.0f;
        for (int i = cell * CELL_PIXELS; i < (cell + 1) * CELL_PIXELS; i += STRIP) {
            const strip m = LOCAL_STRIP(mask + i), t = LOCAL_STRIP(tones + i), p = LOCAL_STRIP(values + i);
            totals[SUM_1] += m, totals[SUM_T] += m * t, totals[SUM_P] += m * p;
            totals[SUM_TT] += m * t * t, totals[SUM_TP] += m * t * p, totals[SUM_PP] += m * p * p;
        }
        const float8 all = eight_sums(totals);
        const float each[SUMS] = {all.s0, all.s1, all.s2, all.s3, all.s4, all.s5};
        FOR_UNROLLED(int k = 0; k < SUMS; k++)
            sums[k * BLOCK_CELLS + cell] = each[k];
    }
}

/* Every item must call this. `scratch` holds TOTALS x (BLOCK_CELLS + 1) floats. */
INLINE void total_over_cells(const lanes terms[TOTALS], local float *scratch, float totals[TOTALS]) {
#if CPU_SHAPE
    FOR_UNROLLED(int k = 0; k < TOTALS; k++)
        totals[k] = sum_of_16(terms[k]);
#else
    FOR_UNROLLED(int k = 0; k < TOTALS; k++)
        if (ITEM < BLOCK_CELLS)
            scratch[k * BLOCK_CELLS + ITEM] = terms[k];
    SYNC();
    if (ITEM < TOTALS)
        scratch[TOTALS * BLOCK_CELLS + ITEM] = sum_of_16(vload16(ITEM, scratch));
    SYNC();
    FOR_UNROLLED(int k = 0; k < TOTALS; k++)
        totals[k] = scratch[TOTALS * BLOCK_CELLS + k];
#endif
}

/* Regresses the pixels on the tone with robust cell weights. Cells that correlate on their own go first, so a block
 * that straddles an occluder's or a shadow's edge settles on one side of it. */
INLINE lighting fit_lighting(global const bb_fit *fit, local const float *sums, local float *scratch) {
    const lanes n = CELL_SUM(sums, SUM_1), t = CELL_SUM(sums, SUM_T), p = CELL_SUM(sums, SUM_P);
    const lanes tt = CELL_SUM(sums, SUM_TT), tp = CELL_SUM(sums, SUM_TP), pp = CELL_SUM(sums, SUM_PP);
    const lanes share = 1.0f / (n + 1e-6f), together = larger(fit->sign * (tp - t * p * share), 0.0f);
    const lanes spreads = larger((tt - t * t * share) * (pp - p * p * share), 0.0f);
    const lanes agreement = smaller(together * together / (spreads + 1e-9f), 1.0f);
    /* A cell is hidden when its misfit is several times the fit's, or as large as the pattern itself. */
    const float limit = fmin(5 * fit->noise + 0.03f * fit->contrast, 1.5f * fit->contrast);
    lighting light;
    light.weight = agreement * agreement + 0.01f;
    FOR_ROLLED(int round = 0; round < 3; round++) {
        const lanes w = light.weight, terms[TOTALS] = {w * n, w * t, w * p, w * tt, w * tp};
        float totals[TOTALS];
        total_over_cells(terms, scratch, totals);
        const float total = totals[SUM_1] + 1e-20f, mean_pixel = totals[SUM_P] / total;
        light.mean_tone = totals[SUM_T] / total;
        const float spread = totals[SUM_TT] / total - light.mean_tone * light.mean_tone;
        const float slope = (totals[SUM_TP] / total - light.mean_tone * mean_pixel) / (fmax(spread, 0.0f) + 1e-6f);
        const float g = light.gain = fit->sign * fmax(fit->sign * slope, LEAST_GAIN);
        const float o = light.offset = mean_pixel - g * light.mean_tone;
        light.misfit = larger(pp - 2 * (g * tp + o * p) + g * (g * tt + 2 * o * t) + o * o * n, 0.0f) * share / (g * g);
        const lanes own_signal = larger((tt - light.mean_tone * (2 * t - light.mean_tone * n)) * share, 0.0f);
        const lanes excess = smaller(light.misfit / larger(RIM_MISFIT * own_signal, limit), 1e3f);
        light.visible = 1.0f / (1.0f + excess * excess * excess);
        light.weight = light.visible * 7.0f / (6 * fit->noise + light.misfit);
    }
    return light;
}

/* Every item must call this. */
INLINE void report_lighting(const lighting *light, float contrast, local const float *sums, local float *scratch,
                            global bb_block *block, local float *weights) {
    const lanes n = CELL_SUM(sums, SUM_1), t = CELL_SUM(sums, SUM_T), p = CELL_SUM(sums, SUM_P);
    const lanes mean = light->mean_tone, share = 1.0f / (n + 1e-6f), w = light->weight;
    const lanes signal = larger(CELL_SUM(sums, SUM_TT) - 2 * mean * t + mean * mean * n, 0.0f);
    /* The noise is that of the cells with a pattern, since bare paper fits far better than a sharp edge does. */
    const lanes telling = w * smaller(signal * (1 / contrast), n);
    const lanes terms[TOTALS] = {n, signal, w * signal, telling, telling * light->misfit};
    float totals[TOTALS];
    total_over_cells(terms, scratch, totals);
    if (ITEM == 0) {
        block->gain = light->gain, block->offset = light->offset;
        block->pixels = totals[0], block->contrast = totals[1];
        block->signal = totals[2], block->weight = totals[3], block->weighted_misfit = totals[4];
    }
    FOR_LANES(cell, BLOCK_CELLS) {
        GLOBAL_LANES(block->cells.pixels + cell) = n;
        GLOBAL_LANES(block->cells.misfit + cell) = light->misfit;
        GLOBAL_LANES(block->cells.signal + cell) = signal * share;
        GLOBAL_LANES(block->cells.visible + cell) = light->visible;
        GLOBAL_LANES(block->cells.texture + cell) = larger(CELL_SUM(sums, SUM_PP) - p * p * share, 0.0f);
        GLOBAL_LANES(block->cells.tone + cell) = t * share;
        GLOBAL_LANES(block->cells.grey + cell) = p * share;
        LOCAL_LANES(weights + cell) = w;
    }
}
