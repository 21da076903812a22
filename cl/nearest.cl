/* Every pair of a query and a reference whose cosine similarity reaches `threshold`. The gallery is the weights of a
 * dense layer with one output for each reference. Appends in no fixed order, and counts past the capacity. */
KERNEL nearest(bb_layer_shape layer, int first, int rows, global const float *queries, global const float *references,
               float threshold, global bb_neighbour *neighbours, int capacity, global int *count) {
    local float scratch[PRODUCT_SCRATCH];
    lanes sums[ITEM_ROWS][2];
    multiply(&layer, rows, queries + first * layer.channels, references, scratch, sums);
    lanes most = 0.0f;
    UNROLL for (int row = 0; row < ITEM_ROWS; row++)
        most = larger(most, larger(sums[row][0], sums[row][1]));
    if (!any_lane(most >= threshold))
        return;

    float similarities[ITEM_ROWS * 2][LANES];
    UNROLL for (int i = 0; i < ITEM_ROWS * 2; i++)
        PRIVATE_LANES(similarities[i]) = sums[i / 2][i % 2];
    for (int i = 0; i < ITEM_ROWS * 2 && product_row() + i / 2 < rows; i++) {
        if (!any_lane(PRIVATE_LANES(similarities[i]) >= threshold))
            continue;
        for (int lane = 0; lane < LANES; lane++) {
            const uint slot = similarities[i][lane] >= threshold ? atomic_inc(count) : capacity;
            if (slot < capacity)
                neighbours[slot] = (bb_neighbour){first + product_row() + i / 2, product_column() + i % 2 * CHANNEL_BLOCK + lane, similarities[i][lane]};
        }
    }
}
