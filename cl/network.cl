/* The layers of the descriptor network. `rows` counts output positions over all patches. */

/* Also serves as a dense layer, with a window as long as the radial axis. */
KERNEL network_convolve(bb_layer_shape layer, int rows, global const float *input, global const float *parameters,
                        global float *output) {
    local float scratch[PRODUCT_SCRATCH];
    lanes sums[ITEM_ROWS][2];
    multiply(&layer, rows, input, parameters, scratch, sums);
    const lanes least = layer.relu ? 0.0f : -INFINITY;
    FOR_UNROLLED(int side = 0; side < 2; side++) {
        const int column = product_column() + side * CHANNEL_BLOCK;
        if (column >= layer.out_channels)
            continue;
        const lanes bias = GLOBAL_LANES(parameters + layer.biases + column);
        FOR_UNROLLED(int row = 0; row < ITEM_ROWS; row++)
            if (product_row() + row < rows)
                GLOBAL_LANES(output + (product_row() + row) * layer.out_channels + column) =
                    larger(sums[row][side] + bias, least);
    }
}

/* A separable 3 x 3 blur of each channel, with a stride. One group a patch. */
KERNEL network_blur_pool(bb_layer_shape layer, global const float *input, global float *output) {
    const int size = layer.out_angles * layer.out_radii * layer.channels;
    FOR_LANES(i, size) {
        const int position = i / layer.channels;
        const int3 first = first_tap(&layer, get_group_id(0), position / layer.out_radii, position % layer.out_radii);
        lanes sum = 0.0f;
        for (int tap = 0; tap < 9; tap++) {
            const int radius_tap =
                layer.repeats_edge ? clamp(first.z + tap % 3, 0, layer.radii - 1) - first.z : tap % 3;
            const int offset = tap_offset(&layer, first, tap / 3, radius_tap);
            const float middle = 1 - 2 * layer.side,
                        weight = (tap / 3 % 2 ? middle : layer.side) * (tap % 3 % 2 ? middle : layer.side);
            if (offset >= 0)
                sum += weight * GLOBAL_LANES(input + offset + i % layer.channels);
        }
        GLOBAL_LANES(output + get_group_id(0) * size + i) = sum;
    }
}

/* The maximum over the angle, which makes the descriptor blind to rotation. One group a patch. */
KERNEL network_angle_maximum(bb_layer_shape layer, global const float *input, global float *output) {
    const int size = layer.radii * layer.channels;
    FOR_LANES(i, size) {
        lanes most = -INFINITY;
        for (int angle = 0; angle < layer.angles; angle++)
            most = larger(GLOBAL_LANES(input + (get_group_id(0) * layer.angles + angle) * size + i), most);
        GLOBAL_LANES(output + get_group_id(0) * size + i) = most;
    }
}

/* Scales each patch's one vector to unit length, and stores the first at `place`. One group a patch. */
KERNEL network_normalise(bb_layer_shape layer, global const float *input, global float *output, int place) {
    local float scratch[SUM_SCRATCH];
    const int start = get_group_id(0) * layer.channels;
    lanes squares = 0.0f;
    FOR_LANES(i, layer.channels)
        squares += GLOBAL_LANES(input + start + i) * GLOBAL_LANES(input + start + i);
    const float scale = rsqrt(group_sum(lane_sum(squares), scratch) + 1e-20f);
    FOR_LANES(i, layer.channels)
        GLOBAL_LANES(output + place * layer.channels + start + i) = scale * GLOBAL_LANES(input + start + i);
}
