/* The matrix product behind both the convolutions and gallery matching, as an implicit GEMM.
 *
 * A row is one output position and a column one output channel. A group computes PRODUCT_ROWS x PRODUCT_COLUMNS sums,
 * and each of its items is left holding ITEM_ROWS x 2 of them. */

#if CPU_SHAPE
#define PRODUCT_ROWS CPU_PRODUCT_ROWS
#else
#define PRODUCT_ROWS GPU_PRODUCT_ROWS
#endif
#define ITEM_ROWS 8
#define DEPTH_STEP 16 /* of the GPU's local tiles */
#define PRODUCT_SCRATCH (CPU_SHAPE ? 1 : (PRODUCT_ROWS + PRODUCT_COLUMNS) * DEPTH_STEP)

/* The first row and column that this item holds. Its other column is CHANNEL_BLOCK further on. */
INLINE int product_row(void) { return get_group_id(0) * PRODUCT_ROWS + ITEM / CHANNEL_BLOCK * ITEM_ROWS; }
INLINE int product_column(void) { return get_group_id(1) * PRODUCT_COLUMNS + ITEM % CHANNEL_BLOCK; }

/* Where a row's first tap lies: the patch's first angle among all the input's, then the angle and radius in it. */
INLINE int3 first_tap(const bb_layer_shape *layer, int patch, int angle, int radius) {
    return (int3)(patch * layer->angles, angle * layer->angle_stride - layer->angle_taps / 2,
                  radius * layer->radius_stride - layer->radius_padding);
}

/* The offset of a tap's first channel in the input, or -1 in the padding. */
INLINE int tap_offset(const bb_layer_shape *layer, int3 first, int angle_tap, int radius_tap) {
    int angle = first.y + angle_tap;
    angle += angle < 0 ? layer->angles : angle >= layer->angles ? -layer->angles : 0;
    const int radius = first.z + radius_tap;
    return radius < 0 || radius >= layer->radii ? -1 : ((first.x + angle) * layer->radii + radius) * layer->channels;
}

#if CPU_SHAPE

#define PASS_ROWS (STRIP / 2)

/* first_tap for each of the item's rows. */
typedef struct {
    int8 patches, angles, radii;
} first_taps;

/* PASS_ROWS x `sides` sums, which stay in registers: each input value is broadcast against each side's weights. */
INLINE void multiply_pass(const bb_layer_shape *layer, const first_taps *firsts, int first_row,
                          global const float *input, global const float *parameters, int first_side, int sides,
                          lanes (*sums)[2]) {
    const int side_size = layer->angle_taps * layer->radius_taps * layer->channels * CHANNEL_BLOCK;
    global const float *weights =
        parameters + layer->weights + (size_t)(product_column() / CHANNEL_BLOCK + first_side) * side_size;
    for (int angle_tap = 0; angle_tap < layer->angle_taps; angle_tap++) {
        int8 angles = firsts->angles + angle_tap; /* tap_offset, for all rows at once */
        angles += ((angles < 0) & layer->angles) - ((angles >= layer->angles) & layer->angles);
        const int8 lines = (firsts->patches + angles) * layer->radii;
        for (int radius_tap = 0; radius_tap < layer->radius_taps; radius_tap++) {
            const int8 radii = firsts->radii + radius_tap;
            const int8 offsets = ((lines + radii) * layer->channels) | (radii < 0) | (radii >= layer->radii);
            global const float *taps[PASS_ROWS];
            FOR_UNROLLED(int row = 0; row < PASS_ROWS; row++) {
                const int offset = ((private const int *)&offsets)[first_row + row];
                taps[row] = offset < 0 ? parameters : input + offset;
            }
            for (size_t channel = 0; channel < layer->channels; channel++, weights += CHANNEL_BLOCK)
                FOR_UNROLLED(int row = 0; row < PASS_ROWS; row++)
                    FOR_UNROLLED(int side = 0; side < 2; side++)
                        if (side < sides)
                            sums[row][first_side + side] +=
                                taps[row][channel] * GLOBAL_LANES(weights + side * side_size);
        }
    }
}

/* The quotient of small whole numbers, which no processor can divide a vector at a time. */
INLINE int8 quotients(int8 values, int divisor) {
    return convert_int8((convert_float8(values) + 0.5f) / (float)divisor);
}

INLINE void multiply(const bb_layer_shape *layer, int rows, global const float *input, global const float *parameters,
                     local float *scratch, lanes sums[ITEM_ROWS][2]) {
    const bool both_sides = product_column() + CHANNEL_BLOCK < layer->out_channels;
    const int size = layer->out_radii * layer->out_angles, patch = product_row() / size;
    const int8 unbounded = product_row() + LANE_INDEX.lo,
               places = (unbounded < rows ? unbounded : rows - 1) - patch * size;
    const int8 lines = quotients(places, layer->out_radii), later = quotients(places, size);
    const first_taps firsts = {(patch + later) * layer->angles,
                               (lines - later * layer->out_angles) * layer->angle_stride - layer->angle_taps / 2,
                               (places - lines * layer->out_radii) * layer->radius_stride - layer->radius_padding};
    FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row++)
        sums[row][0] = sums[row][1] = 0.0f;
    FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row += PASS_ROWS) {
        if (STRIP == LANES && both_sides) {
            multiply_pass(layer, &firsts, row, input, parameters, 0, 2, sums + row);
        } else {
            multiply_pass(layer, &firsts, row, input, parameters, 0, 1, sums + row);
            if (both_sides)
                multiply_pass(layer, &firsts, row, input, parameters, 1, 1, sums + row);
        }
    }
}

#else

/* Inputs and weights pass through local tiles, read with neighbouring items on neighbouring addresses. */
INLINE void multiply(const bb_layer_shape *layer, int rows, global const float *input, global const float *parameters,
                     local float *scratch, lanes sums[ITEM_ROWS][2]) {
    local float *inputs = scratch, *weights = scratch + PRODUCT_ROWS * DEPTH_STEP;
    const int depth = layer->angle_taps * layer->radius_taps * layer->channels;
    const int first_row = ITEM / CHANNEL_BLOCK * ITEM_ROWS, lane = ITEM % CHANNEL_BLOCK;
    int3 firsts[ITEM_ROWS];
    FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row++) {
        const int position = min(product_row() + row, rows - 1), line = position / layer->out_radii;
        sums[row][0] = sums[row][1] = 0.0f;
        firsts[row] = first_tap(layer, line / layer->out_angles, line % layer->out_angles, position % layer->out_radii);
    }
    for (int start = 0; start < depth; start += DEPTH_STEP) {
        const int tap = (start + lane) / layer->channels, channel = (start + lane) % layer->channels;
        SYNC();
        FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row++) {
            const int offset = tap_offset(layer, firsts[row], tap / layer->radius_taps, tap % layer->radius_taps);
            inputs[(first_row + row) * DEPTH_STEP + lane] =
                start + lane < depth && offset >= 0 ? input[offset + channel] : 0.0f;
        }
        FOR_ITEMS(i, PRODUCT_COLUMNS * DEPTH_STEP) {
            const int column = get_group_id(1) * PRODUCT_COLUMNS + i / (DEPTH_STEP * CHANNEL_BLOCK) * CHANNEL_BLOCK;
            const int within = start * CHANNEL_BLOCK + i % (DEPTH_STEP * CHANNEL_BLOCK);
            const bool exists = column < layer->out_channels && within < depth * CHANNEL_BLOCK;
            weights[i] = exists ? parameters[layer->weights + (size_t)column * depth + within] : 0.0f;
        }
        SYNC();
        for (int k = 0; k < DEPTH_STEP; k++) {
            const float low = weights[k * CHANNEL_BLOCK + lane],
                        high = weights[(DEPTH_STEP + k) * CHANNEL_BLOCK + lane];
            FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row++) {
                sums[row][0] += inputs[(first_row + row) * DEPTH_STEP + k] * low;
                sums[row][1] += inputs[(first_row + row) * DEPTH_STEP + k] * high;
            }
        }
    }
}

#endif
