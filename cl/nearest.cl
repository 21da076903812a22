/* Pairs of a query and a reference whose cosine similarity reaches `threshold`. The gallery is the weights of a dense
 * layer with one output for each reference. A group visits every get_num_groups(1)th tile of references, and each of
 * its columns keeps only its best. Appends in no fixed order, and counts past the capacity. */
KERNEL nearest(bb_layer_shape layer, int first, int rows, global const float *queries, global const float *references,
               float threshold, global bb_similar_pair *similar, int capacity, global int *count) {
    local float scratch[PRODUCT_SCRATCH];
    lanes best[ITEM_ROWS * 2], sums[ITEM_ROWS][2];
    lanes places[ITEM_ROWS * 2];
    FOR_UNROLLED(int i = 0; i < ITEM_ROWS * 2; i++)
        best[i] = -1.0f, places[i] = 0.0f;
    const int stride = get_num_groups(1) * PRODUCT_COLUMNS, own = get_group_id(1) * PRODUCT_COLUMNS;
    for (int skipped = 0; skipped + own < layer.out_channels; skipped += stride) {
        multiply(&layer, rows, queries + first * layer.channels, references + (size_t)skipped * layer.channels, scratch,
                 sums);
        FOR_UNROLLED(int i = 0; i < ITEM_ROWS * 2; i++) {
            places[i] = sums[i / 2][i % 2] > best[i] ? (lanes)(float)(skipped / stride) : places[i];
            best[i] = larger(sums[i / 2][i % 2], best[i]);
        }
    }
    FOR_LISTED(int i = 0; i < ITEM_ROWS * 2; i++) {
        for (uint bits = product_row() + i / 2 < rows ? lane_bits(best[i] >= threshold) : 0; bits; bits &= bits - 1) {
            const int lane = lowest_bit(bits), reference = product_column() + i % 2 * CHANNEL_BLOCK + lane;
            const uint slot = atomic_inc(count);
            if (slot < capacity)
                similar[slot] =
                    (bb_similar_pair){first + product_row() + i / 2, reference + stride * (int)lane_of(places[i], lane),
                                      lane_of(best[i], lane)};
        }
    }
}
