/* One Gauss-Newton step of each fit, one group a fit, after which its blobs are ready to be drawn again. */

#define LEAST_BLUR 0.12f /* square pixels; a pixel's own area gives 1/12, and less would alias */
#define MOST_BLUR 36.0f
#define LEAST_NOISE 2e-5f
#define HOPELESS 0.7f    /* a true board's misfit falls faster than this over the steps since the first */
#define SETTLED 0.3f     /* a fall of the noise that need not be followed by another step */
#define SHORT_STEP 0.25f /* pixels, over which the pattern is linear */
#define LEAST_UNEXPLAINED 0.1f
#define LONGEST_STEP 2.0f /* standard deviations of the pattern's correlation */

/* The next four are called by every item. The right-hand side is the last row of the packed `normal`. */

#define COLUMN_ITEMS (CPU_SHAPE ? 1 : 8) /* that share a row */

/* Eliminates the unknowns from `end` - 1 down to `first`. */
INLINE void eliminate(local float *normal, int first, int end) {
    local float *right = normal + TRIANGLE(UNKNOWNS, 0);
    FOR_ROLLED(int pivot = end - 1; pivot >= first; pivot--) {
        const float inverse = 1.0f / normal[TRIANGLE(pivot, pivot)];
        FOR_ROLLED(int row = ITEM / COLUMN_ITEMS; row < pivot; row += GROUP / COLUMN_ITEMS) {
            const float factor = normal[TRIANGLE(pivot, row)] * inverse;
            if (ITEM % COLUMN_ITEMS == 0)
                right[row] -= factor * right[pivot];
            FOR_ROLLED(int column = ITEM % COLUMN_ITEMS; column <= row; column += COLUMN_ITEMS)
                normal[TRIANGLE(row, column)] -= factor * normal[TRIANGLE(pivot, column)];
        }
        GPU_SYNC();
    }
}

/* The last unknowns go first, so that the field's own information is left on the way. Returns the squared residual that
 * the step should remove. Each item substitutes back in its own registers, which costs less than a barrier for each
 * unknown. */
INLINE float solve_normal(local float *normal, global float *information, local float *step) {
    eliminate(normal, FIELD_SIZE, UNKNOWNS);
    FOR_ROLLED(int k = ITEM; k < FIELD_SIZE * FIELD_SIZE; k += GROUP)
        information[k] = normal[TRIANGLE(max(k / FIELD_SIZE, k % FIELD_SIZE), min(k / FIELD_SIZE, k % FIELD_SIZE))];
    SYNC();
    eliminate(normal, 1, FIELD_SIZE);
    float solved[UNKNOWNS], removed = 0.0f;
    FOR_UNROLLED(int row = 0; row < UNKNOWNS; row++) {
        const float right = normal[TRIANGLE(UNKNOWNS, row)], inverse = 1.0f / normal[TRIANGLE(row, row)];
        float rest = right;
        FOR_UNROLLED(int column = 0; column < UNKNOWNS; column++)
            if (column < row)
                rest -= normal[TRIANGLE(row, column)] * solved[column];
        solved[row] = rest * inverse;
        removed += right * right * inverse;
        if (ITEM == row % GROUP)
            step[row] = solved[row];
    }
    GPU_SYNC();
    return removed;
}

typedef struct {
    float noise, contrast, signal;
} fit_scales;

INLINE fit_scales scales_of(global const bb_block *blocks, int count, local float *scratch) {
    float weight = 0.0f, misfit = 0.0f, signal = 0.0f, pixels = 0.0f, contrast = 0.0f;
    FOR_ROLLED(int b = ITEM; b < count; b += GROUP) {
        weight += blocks[b].weight, misfit += blocks[b].weighted_misfit, signal += blocks[b].signal;
        pixels += blocks[b].pixels, contrast += blocks[b].contrast;
    }
    fit_scales scales;
    scales.noise = fmax(group_sum(misfit, scratch) / (group_sum(weight, scratch) + 1e-20f), LEAST_NOISE);
    scales.contrast = fmax(group_sum(contrast, scratch) / (group_sum(pixels, scratch) + 1e-6f), LEAST_NOISE);
    scales.signal = group_sum(signal, scratch);
    return scales;
}

/* The blocks' equations, and then the prior's. */
INLINE void sum_normal(global bb_fit *fit, global const bb_block *blocks, global const float *grams, fit_scales scales,
                       local float *normal) {
#if CPU_SHAPE
    FOR_ITEMS(k, GRAM_SIZE)
        normal[k] = 0.0f;
    FOR_ROLLED(int b = 0; b < fit->columns * fit->rows; b++)
        if (blocks[b].pixels > 0.0f)
            FOR_ITEMS(k, GRAM_SIZE)
                normal[k] += grams[b * GRAM_SIZE + k];
#else
    /* With no branch and no store between them, the loads of eight blocks are in flight together. */
    const int count = fit->columns * fit->rows;
    FOR_ROLLED(int k = ITEM; k < GRAM_SIZE; k += GROUP) {
        float sum = 0.0f;
        FOR_ROLLED(int first = 0; first < count; first += 8) {
            FOR_UNROLLED(int i = 0; i < 8; i++) {
                const int b = min(first + i, count - 1);
                const float term = grams[b * GRAM_SIZE + k];
                sum += (first + i < count) & (blocks[b].pixels > 0.0f) ? term : 0.0f;
            }
        }
        normal[k] = sum;
    }
#endif
    SYNC();
    FOR_ITEMS(k, 3)
        fit->roughness[k] = normal[TRIANGLE(k > 0 ? FIELD_TERMS : 0, k > 1 ? FIELD_TERMS : 0)];
    SYNC();
    /* A misplaced pattern looks like a blurred or flattened one, so appearance is damped while the misfit is large. */
    const float damping = 4 * scales.noise / scales.contrast;
    FOR_ROLLED(int k = ITEM; k < UNKNOWNS; k += GROUP) {
        normal[TRIANGLE(k, k)] +=
            fit->stiffness[k] + normal[TRIANGLE(k, k)] * (k < FIELD_SIZE ? 1e-5f : 1e-4f + damping * damping);
        normal[TRIANGLE(UNKNOWNS, k)] += fit->stiffness[k] * (fit->expected[k] - fit->unknowns[k]);
    }
    SYNC();
}

INLINE void keep_plausible(global float *unknowns, int discs) {
    global float *blur = unknowns + BLUR_AT;
    blur[0] = clamp(blur[0], LEAST_BLUR, MOST_BLUR);
    blur[2] = clamp(blur[2], LEAST_BLUR, MOST_BLUR);
    const float most_shear = sqrt((blur[0] - LEAST_BLUR) * (blur[2] - LEAST_BLUR));
    blur[1] = clamp(blur[1], -most_shear, most_shear);
    unknowns[PRINTER_AT] = clamp(unknowns[PRINTER_AT], discs ? -2.0f : -1.0f, discs ? 1.0f : 2.0f);
    unknowns[CAMERA_AT] = clamp(unknowns[CAMERA_AT], -1.0f, 1.0f);
    unknowns[GLOW_AT] = clamp(unknowns[GLOW_AT], -0.1f, 0.1f);
}

/* `pixels` is the step's size, `fall` the relative fall of the noise from what the weights assumed, and `explained` the
 * share of the noise that the step should remove. A short step keeps that promise, and the next weights count on it. */
INLINE void conclude_step(global bb_fit *fit, fit_scales scales, float pixels, float fall, float explained) {
    fit->noise = scales.noise, fit->contrast = scales.contrast, fit->signal = scales.signal;
    keep_plausible(fit->unknowns, fit->discs);
    fit->taken++;
    const bool finished =
        --fit->steps <= 0 ||
        (fit->taken >= 3 && fit->noise > HOPELESS / (fit->taken - 1) * fit->contrast && fall < 0.25f) ||
        (pixels < fit->tolerance && fabs(fall) < SETTLED && explained < SETTLED && fit->taken > 1);
    if (!finished && pixels < SHORT_STEP)
        fit->noise = fmax(fit->noise * fmax(1.0f - explained, LEAST_UNEXPLAINED), LEAST_NOISE);
    fit->finished = isfinite(pixels) ? finished : -1;
}

/* Every item must call this. */
INLINE void take_step(global bb_fit *fit, global const bb_block *blocks, global const float *grams, local float *normal,
                      local float *step, local float *scratch) {
    const fit_scales scales = scales_of(blocks, fit->columns * fit->rows, scratch);
    const float fall = 1.0f - scales.noise / fit->noise;
    sum_normal(fit, blocks, grams, scales, normal);
    const float explained =
        solve_normal(normal, fit->information, step) / (normal[TRIANGLE(UNKNOWNS, UNKNOWNS)] + 1e-20f);
    /* The step's size where the data are: its information, over that of a shift by one pixel. */
    float moved = 0.0f;
    FOR_ROLLED(int k = ITEM; k < FIELD_SIZE * FIELD_SIZE; k += GROUP)
        moved += step[k / FIELD_SIZE] * fit->information[k] * step[k % FIELD_SIZE];
    moved = group_sum(moved, scratch);
    const float scale = fmin(LONGEST_STEP * rsqrt(moved / scales.signal), 1.0f);
    FOR_ROLLED(int k = ITEM; k < UNKNOWNS; k += GROUP)
        fit->unknowns[k] += scale * step[k];
    SYNC();
    if (ITEM == 0)
        conclude_step(fit, scales, sqrt(2 * moved / (fit->roughness[0] + fit->roughness[2])), fall, explained);
    SYNC();
    /* The weights were those of the noise that was expected before this step. */
    FOR_ROLLED(int k = ITEM; k < FIELD_SIZE * FIELD_SIZE && fit->finished; k += GROUP)
        fit->information[k] /= 1.0f - 6.0f / 7 * clamp(fall, -SETTLED, SETTLED);
}

#if CPU_SHAPE
#define FOR_CELLS FOR_UNROLLED
#else
#define FOR_CELLS FOR_ROLLED /* unrolled, it would take too many registers */
#endif

INLINE float hiddenness(global const bb_cells *cells, int cell) {
    return (cells->pixels[cell] > 1.0f) * (1.0f - cells->visible[cell]);
}

/* Blur carries an occluder into the cells beside it, too faintly for their weights but enough to push their blobs. */
INLINE void doubt_rims(global const bb_fit *fit, global bb_block *blocks) {
    const int side = BLOCK_SIDE / CELL_SIDE;
    FOR_ROLLED(int b = ITEM; b < fit->columns * fit->rows; b += GROUP) {
        if (blocks[b].fit < 0)
            continue;
        const int x = b % fit->columns, y = b / fit->columns;
        /* At the window's edge, a cell's missing neighbour is itself. */
        global const bb_cells *own = &blocks[b].cells, *left = &blocks[b - (x > 0)].cells,
                              *right = &blocks[b + (x + 1 < fit->columns)].cells,
                              *above = &blocks[b - (y > 0) * fit->columns].cells,
                              *below = &blocks[b + (y + 1 < fit->rows) * fit->columns].cells;
        FOR_CELLS(int cell = 0; cell < BLOCK_CELLS; cell++) {
            const int column = cell % side, row = cell / side, across = side - 1, down = side * (side - 1);
            const float hidden =
                (column > 0 ? hiddenness(own, cell - 1) : hiddenness(left, cell + (x > 0) * across)) +
                (column < across ? hiddenness(own, cell + 1) : hiddenness(right, cell - (right != own) * across)) +
                (row > 0 ? hiddenness(own, cell - side) : hiddenness(above, cell + (y > 0) * down)) +
                (row < across ? hiddenness(own, cell + side) : hiddenness(below, cell - (below != own) * down));
            blocks[b].cells.doubt[cell] = fit->rim_distrust * min(hidden, 1.0f);
        }
    }
}

/* The first launch only lays out the blobs. A finished fit keeps the splats that it was last measured with. */
KERNEL pattern_step(global bb_fit *fits, global const bb_projected_blob *blobs, global bb_splat *splats,
                    global uint *spans, global bb_block *blocks, global const float *grams, int measured) {
    local float normal[GRAM_SIZE], step[UNKNOWNS], scratch[SUM_SCRATCH];
    global bb_fit *fit = fits + get_group_id(0);
    if (fit->finished)
        return;
    if (measured)
        take_step(fit, blocks + fit->first_block, grams + (size_t)fit->first_block * GRAM_SIZE, normal, step, scratch);
    SYNC();
    if (measured && !fit->finished && fit->rim_distrust > 0.0f)
        doubt_rims(fit, blocks + fit->first_block);
    const printed_blob ink = printed(fit);
    FOR_ITEMS(b, fit->finished ? 0 : fit->blob_count) {
        const bb_splat splat = splat_of(fit, &ink, blobs[fit->first_blob + b]);
        splats[fit->first_blob + b] = splat;
        spans[fit->first_blob + b] = span_of(fit, &splat);
    }
}
