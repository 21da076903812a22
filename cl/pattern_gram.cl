/* The products of a block's weighted Jacobian columns, and their reduction to the fit's normal equations. */

#define CONSTANT_COLUMN (UNKNOWNS + 1) /* the residual comes before these two */
#define TONE_COLUMN (UNKNOWNS + 2)
#define COLUMNS (UNKNOWNS + 3)
#define COLUMN_LENGTH (CPU_SHAPE ? BLOCK_PIXELS : GROUP) /* a GPU's local memory holds a quarter of a block */

/* The lower triangle is cut into register tiles of 3 x 3. On a GPU, two items share each and take half the pixels. */
#define GRAM_TILES TRIANGLE(COLUMNS / 3, 0)

/* The row of an index into a packed lower triangle. */
INLINE int triangle_row(int index) { return (int)(sqrt(2 * index + 1.25f) - 0.5f); }

/* Adds `count` pixels from `first` on, starting part-way through them against a GPU's bank conflicts. */
INLINE void multiply_tile(local const float *columns, int row, int column, int first, int count, strip sums[9]) {
    FOR_ROLLED(int step = 0; step < count; step += STRIP) {
        local const float *at = columns + first + (CPU_SHAPE ? step : (step + ITEM) % count);
        FOR_UNROLLED(int k = 0; k < 9; k++)
            sums[k] += LOCAL_STRIP(at + (3 * row + k / 3) * COLUMN_LENGTH) *
                       LOCAL_STRIP(at + (3 * column + k % 3) * COLUMN_LENGTH);
    }
}

INLINE void store_tile(const strip sums[9], int row, int column, bool adding, local float *gram) {
    const float8 first = eight_sums(sums);
    const float totals[9] = {first.s0, first.s1, first.s2, first.s3,          first.s4,
                             first.s5, first.s6, first.s7, strip_sum(sums[8])};
    FOR_UNROLLED(int k = 0; k < 9; k++) {
        local float *entry = gram + (3 * row + k / 3) * COLUMNS + 3 * column + k % 3;
        *entry = adding ? *entry + totals[k] : totals[k];
    }
}

INLINE void clear_tile(strip sums[9]) {
    FOR_UNROLLED(int k = 0; k < 9; k++)
        sums[k] = 0.0f;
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
    /* A strip that runs past its row's end is overwritten by the next row. The last row's is moved back instead. */
    FOR_ROLLED(int row = 0; row <= UNKNOWNS; row++) {
        const float by_one = one[row] * per_one, by_tone = (tone[row] - overlap * one[row]) * per_tone;
        FOR_ROLLED(int first = ITEM * STRIP; first <= row; first += GROUP * STRIP) {
            const int column = min(first, UNKNOWNS + 1 - STRIP);
            GLOBAL_STRIP(reduced + TRIANGLE(row, column)) =
                LOCAL_STRIP(gram + row * COLUMNS + column) - by_one * LOCAL_STRIP(one + column) -
                by_tone * (LOCAL_STRIP(tone + column) - overlap * LOCAL_STRIP(one + column));
        }
    }
}
