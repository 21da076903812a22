/* One Gauss-Newton step of each fit, one group a fit, after which its blobs are ready to be drawn again. */

#define LEAST_BLUR 0.12f /* square pixels; a pixel's own area gives 1/12, and less would alias */
#define MOST_BLUR 36.0f
#define LEAST_NOISE 2e-5f
#define HOPELESS 0.7f     /* a true board's misfit falls faster than this over the steps since the first */
#define LONGEST_STEP 2.0f /* standard deviations of the pattern's correlation */

/* Eliminates the last unknowns first, so that the field's own information is left on the way. Solves in place. */
INLINE void solve_normal(local float *normal, global float *information) {
    local float *step = normal + TRIANGLE(UNKNOWNS, 0);
    for (int pivot = UNKNOWNS - 1; pivot >= 0; pivot--) {
        if (pivot == FIELD_SIZE - 1)
            for (int k = 0; k < FIELD_SIZE * FIELD_SIZE; k++)
                information[k] =
                    normal[TRIANGLE(max(k / FIELD_SIZE, k % FIELD_SIZE), min(k / FIELD_SIZE, k % FIELD_SIZE))];
        for (int row = 0; row < pivot; row++) {
            const float factor = normal[TRIANGLE(pivot, row)] / normal[TRIANGLE(pivot, pivot)];
            step[row] -= factor * step[pivot];
            for (int column = 0; column <= row; column++)
                normal[TRIANGLE(row, column)] -= factor * normal[TRIANGLE(pivot, column)];
        }
    }
    for (int row = 0; row < UNKNOWNS; row++) {
        for (int column = 0; column < row; column++)
            step[row] -= normal[TRIANGLE(row, column)] * step[column];
        step[row] /= normal[TRIANGLE(row, row)];
    }
}

INLINE void keep_plausible(global float *unknowns) {
    global float *blur = unknowns + BLUR_AT;
    blur[0] = clamp(blur[0], LEAST_BLUR, MOST_BLUR);
    blur[2] = clamp(blur[2], LEAST_BLUR, MOST_BLUR);
    const float most_shear = sqrt((blur[0] - LEAST_BLUR) * (blur[2] - LEAST_BLUR));
    blur[1] = clamp(blur[1], -most_shear, most_shear);
    unknowns[PRINTER_AT] = clamp(unknowns[PRINTER_AT], -1.0f, 2.0f);
    unknowns[CAMERA_AT] = clamp(unknowns[CAMERA_AT], -1.0f, 1.0f);
    unknowns[GLOW_AT] = clamp(unknowns[GLOW_AT], -0.1f, 0.1f);
}

/* Returns the relative fall of the noise. */
INLINE float update_scales(global bb_fit *fit, global const bb_block *blocks) {
    float weight = 1e-20f, misfit = 0.0f, signal = 0.0f, pixels = 1e-6f, contrast = 0.0f;
    for (int b = 0; b < fit->columns * fit->rows; b++) {
        weight += blocks[b].weight, misfit += blocks[b].weighted_misfit, signal += blocks[b].signal;
        pixels += blocks[b].pixels, contrast += blocks[b].contrast;
    }
    const float before = fit->noise;
    fit->noise = fmax(misfit / weight, LEAST_NOISE);
    fit->contrast = fmax(contrast / pixels, LEAST_NOISE);
    fit->signal = signal;
    return 1.0f - fit->noise / before;
}

INLINE void take_step(global bb_fit *fit, global const bb_block *blocks, local float *normal) {
    local float *step = normal + TRIANGLE(UNKNOWNS, 0);
    const float fall = update_scales(fit, blocks);
    fit->roughness[0] = normal[TRIANGLE(0, 0)];
    fit->roughness[1] = normal[TRIANGLE(FIELD_TERMS, 0)];
    fit->roughness[2] = normal[TRIANGLE(FIELD_TERMS, FIELD_TERMS)];
    /* A misplaced pattern looks like a blurred or flattened one, so appearance is damped while the misfit is large. */
    const float damping = 4 * fit->noise / fit->contrast;
    for (int k = 0; k < UNKNOWNS; k++) {
        normal[TRIANGLE(k, k)] +=
            fit->stiffness[k] + normal[TRIANGLE(k, k)] * (k < FIELD_SIZE ? 1e-5f : 1e-4f + damping * damping);
        step[k] += fit->stiffness[k] * (fit->expected[k] - fit->unknowns[k]);
    }
    solve_normal(normal, fit->information);

    /* The step's size where the data are: its information, over that of a shift by one pixel. */
    float moved = 0.0f;
    for (int k = 0; k < FIELD_SIZE * FIELD_SIZE; k++)
        moved += step[k / FIELD_SIZE] * fit->information[k] * step[k % FIELD_SIZE];
    const float pixels = sqrt(2 * moved / (fit->roughness[0] + fit->roughness[2]));
    if (!isfinite(pixels)) {
        fit->finished = -1;
        return;
    }
    const float scale = fmin(LONGEST_STEP * rsqrt(moved / fit->signal), 1.0f);
    for (int k = 0; k < UNKNOWNS; k++)
        fit->unknowns[k] += scale * step[k];
    keep_plausible(fit->unknowns);
    fit->taken++;
    fit->finished = --fit->steps <= 0 ||
                    (fit->taken >= 3 && fit->noise > HOPELESS / (fit->taken - 1) * fit->contrast && fall < 0.25f) ||
                    (pixels < fit->tolerance && fall < 0.1f);
}

/* Blur carries an occluder into the cells beside it, too faintly for their weights but enough to push their blobs. */
INLINE void doubt_rims(global const bb_fit *fit, global bb_block *blocks) {
    const int side = BLOCK_SIDE / CELL_SIDE, columns = fit->columns * side, rows = fit->rows * side;
    FOR_ITEMS(i, fit->columns * fit->rows * BLOCK_CELLS) {
        const int block = i / BLOCK_CELLS, cell = i % BLOCK_CELLS;
        if (blocks[block].fit < 0)
            continue;
        float hidden = 0.0f;
        FOR_UNROLLED(int k = 0; k < 4; k++) {
            const uint x = clamp(block % fit->columns * side + cell % side + (k == 0) - (k == 1), 0, columns - 1);
            const uint y = clamp(block / fit->columns * side + cell / side + (k == 2) - (k == 3), 0, rows - 1);
            global const bb_cells *cells = &blocks[y / side * fit->columns + x / side].cells;
            const int other = y % side * side + x % side;
            hidden += cells->pixels[other] > 1.0f ? 1.0f - cells->visible[other] : 0.0f;
        }
        blocks[block].cells.doubt[cell] = fit->wariness * min(hidden, 1.0f);
    }
}

/* The first launch only lays out the blobs. A finished fit keeps the splats that it was last measured with. */
KERNEL pattern_step(global bb_fit *fits, global const bb_projected_blob *blobs, global bb_splat *splats,
                    global bb_block *blocks, global const float *grams, int measured) {
    local float normal[GRAM_SIZE];
    global bb_fit *fit = fits + get_group_id(0);
    const bool stepping = measured && !fit->finished;
    if (stepping) {
        FOR_ITEMS(k, GRAM_SIZE)
            normal[k] = 0.0f;
        for (int b = fit->first_block; b < fit->first_block + fit->columns * fit->rows; b++)
            if (blocks[b].fit >= 0)
                FOR_ITEMS(k, GRAM_SIZE)
                    normal[k] += grams[b * GRAM_SIZE + k];
    }
    SYNC();
    if (stepping && ITEM == 0)
        take_step(fit, blocks + fit->first_block, normal);
    SYNC();
    if (stepping && !fit->finished && fit->wariness > 0.0f)
        doubt_rims(fit, blocks + fit->first_block);
    const printed_blob ink = printed(fit);
    FOR_ITEMS(b, fit->finished ? 0 : fit->blob_count)
        splats[fit->first_blob + b] = splat_of(fit, &ink, blobs[fit->first_blob + b]);
}
