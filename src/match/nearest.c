#include "match/nearest.h"

#include "base/sort.h"
#include "match/references.h"

static const float THRESHOLD_STEP = 0.08F;
enum { LEAST_CAPACITY = 4096, MOST_CAPACITY = 4 << 20 };
enum { MOST_EXPECTED = 32768 };                /* pairs that are read along with their count */
static const double MOST_PAIRS_A_LAUNCH = 2e8; /* keeps a launch well inside a display driver's patience */

static size_t padded_size(const bb_gallery *gallery) {
    return bb_divide_up(bb_gallery_size(gallery), PRODUCT_COLUMNS) * PRODUCT_COLUMNS;
}

bb_status bb_references_upload(bb_queue *queue, const bb_gallery *gallery) {
    const size_t dimensions = gallery->weights.descriptor.outputs,
                 bytes = padded_size(gallery) * dimensions * sizeof(float);
    bb_queue_reserve(queue, BB_BUFFER_REFERENCES, bytes);
    float *blocks = bb_queue_map(queue, BB_BUFFER_REFERENCES, bytes);
    for (size_t r = 0; blocks && r < padded_size(gallery); r++) {
        float *column = blocks + r / CHANNEL_BLOCK * dimensions * CHANNEL_BLOCK + r % CHANNEL_BLOCK;
        if (r < bb_gallery_size(gallery))
            bb_reference_descriptor(gallery, gallery->ordered_references[r], column, CHANNEL_BLOCK);
        else
            for (size_t d = 0; d < dimensions; d++)
                column[d * CHANNEL_BLOCK] = 0;
    }
    if (blocks)
        bb_queue_unmap(queue, BB_BUFFER_REFERENCES, blocks);
    return bb_queue_wait(queue);
}

static void launch(bb_queue *queue, const bb_gallery *gallery, size_t count, float threshold, size_t tiles,
                   size_t capacity) {
    const int dimensions = gallery->weights.descriptor.outputs;
    const size_t size = padded_size(gallery), batch = (size_t)(MOST_PAIRS_A_LAUNCH / (double)size) + 1;
    const bb_layer_shape dense = {.angles = 1,
                                  .radii = 1,
                                  .channels = dimensions,
                                  .out_angles = 1,
                                  .out_radii = 1,
                                  .out_channels = (int)size,
                                  .angle_taps = 1,
                                  .radius_taps = 1,
                                  .angle_stride = 1,
                                  .radius_stride = 1};
    for (size_t first = 0; first < count; first += batch) {
        const size_t rows = BB_MIN(batch, count - first);
        BB_LAUNCH(queue, nearest, bb_product_groups(queue, rows), BB_MIN(size / PRODUCT_COLUMNS, tiles),
                  BB_VALUE(dense), BB_INT(first), BB_INT(rows), BB_BUFFER(QUERIES), BB_BUFFER(REFERENCES),
                  BB_FLOAT(threshold), BB_BUFFER(SIMILAR_PAIRS), BB_INT(capacity), BB_BUFFER(COUNT));
    }
    bb_queue_note_work(queue, BB_KERNEL_nearest, 2.0 * (double)count * (double)size * dimensions);
}

/* Atomics appended the pairs in any order. Two stable sorts give them one. */
static bb_status put_in_order(bb_arena *arena, bb_similar_pairs found) {
    uint64_t *keys;
    BB_NEW(arena, keys, found.count);
    for (size_t i = 0; i < found.count; i++)
        keys[i] = (uint64_t)found.items[i].reference;
    BB_TRY(bb_sort_by_key(found.items, found.count, sizeof *found.items, keys));
    for (size_t i = 0; i < found.count; i++)
        keys[i] = (uint64_t)found.items[i].query << 32 | bb_descending_key(found.items[i].similarity);
    return bb_sort_by_key(found.items, found.count, sizeof *found.items, keys);
}

bb_status bb_find_similar(bb_arena *arena, bb_queue *queue, const bb_gallery *gallery, size_t count,
                          bb_nearness nearness, bb_similar_pairs *found) {
    const size_t room = nearness.room, tiles = nearness.exact ? SIZE_MAX : room / PRODUCT_COLUMNS;
    float threshold = nearness.threshold;
    const size_t capacity = BB_MIN(count * room + LEAST_CAPACITY, (size_t)MOST_CAPACITY);
    bb_queue_reserve(queue, BB_BUFFER_SIMILAR_PAIRS, capacity * sizeof *found->items);
    const size_t expected = BB_MIN(count * room, (size_t)MOST_EXPECTED);
    uint32_t total = 0;
    BB_NEW(arena, found->items, expected);
    do {
        const int none = 0;
        bb_queue_write(queue, BB_BUFFER_COUNT, &none, sizeof none);
        launch(queue, gallery, count, threshold, tiles, capacity);
        bb_queue_read(queue, BB_BUFFER_COUNT, &total, sizeof total);
        bb_queue_read(queue, BB_BUFFER_SIMILAR_PAIRS, found->items, expected * sizeof *found->items);
        BB_TRY(bb_queue_wait(queue));
        threshold += THRESHOLD_STEP;
    } while (total > capacity);
    found->count = total;
    if (found->count > expected) {
        BB_NEW(arena, found->items, found->count);
        bb_queue_read(queue, BB_BUFFER_SIMILAR_PAIRS, found->items, found->count * sizeof *found->items);
        BB_TRY(bb_queue_wait(queue));
    }
    BB_TRY(put_in_order(arena, *found));
    for (size_t i = 0; i < found->count; i++)
        found->items[i].reference = (int)gallery->ordered_references[found->items[i].reference];
    return BB_OK;
}

void bb_keep_most_similar(bb_similar_pairs *similar, size_t most) {
    size_t kept = 0;
    for (size_t i = 0; i < similar->count; i++)
        if (kept < most || similar->items[kept - most].query != similar->items[i].query)
            similar->items[kept++] = similar->items[i];
    similar->count = kept;
}

bb_match bb_match_of(const bb_gallery *gallery, bb_similar_pair pair) {
    const uint32_t board = gallery->reference_board[pair.reference];
    const uint32_t blob = gallery->boards[board]->by_size[pair.reference - gallery->first_reference[board]];
    return (bb_match){(uint32_t)pair.query, board, blob, pair.similarity};
}
