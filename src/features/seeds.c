#include "features/seeds.h"

#include "base/sort.h"

_Static_assert(sizeof(bb_extremum) == 8 * sizeof(float), "the kernel reads extrema as floats");

/* The edge ratio lets in blobs seen at 80 degrees. */
static const bb_extremum_search SEARCH = {.threshold = 1e-4F, .edge_ratio = 40};
static const float BLACK_RESPONSE = 0.08F; /* of a sharp blob, for white = 1 */
static const float LEAST_DEPTH = 0.03F;
static const float LEAST_CONTRAST = 2.2F;
enum { EXTREMA_PER_AREA = 160, LEAST_CAPACITY = 4096 }; /* white noise has about 110 */
enum { SEEDS_PER_AREA = 28 }; /* that are read along with their count; a usual scene has half as many */

struct bb_seed_request {
    bb_blob_kinds kinds;
    bb_areas areas;
    int capacity, counts[2]; /* the latter of extrema and of seeds */
    bb_seeds expected;
};

/* Band by band, so that the pixels around one seed are still in the cache for the next. */
static uint64_t place_key(const bb_frame *frame) {
    const uint64_t x = (uint16_t)(int)frame->x, y = (uint16_t)(int)frame->y;
    return (y / 32) << 33 | x << 17 | (y % 32) << 12 | (bb_descending_key(frame->xx) >> 16 & 0xfff);
}

static bb_status sort_by_place(bb_seeds seeds) {
    bb_arena scratch = {0};
    uint64_t *keys;
    BB_NEW(&scratch, keys, seeds.count);
    for (size_t i = 0; i < seeds.count; i++)
        keys[i] = place_key(&seeds.items[i].frame);
    const bb_status status = bb_sort_by_key(seeds.items, seeds.count, sizeof *seeds.items, keys);
    bb_arena_free(&scratch);
    return status;
}

static bb_status launch(bb_arena *arena, const bb_pyramid *pyramid, bb_seed_request *request) {
    bb_queue *queue = pyramid->queue;
    bb_extremum_search search = SEARCH;
    search.relative_threshold = BLACK_RESPONSE * BB_MAX(request->kinds.least_depth, LEAST_DEPTH);
    search.dark = request->kinds.dark;
    search.light = request->kinds.light;
    search.capacity = request->capacity;
    BB_NEW(arena, request->expected.items, request->expected.count);
    bb_launch_scale_space(pyramid, request->areas, search);
    bb_queue_reserve(queue, BB_BUFFER_SEEDS, search.capacity * sizeof(bb_seed));
    BB_LAUNCH(queue, seeds, bb_lane_groups(queue, BB_KERNEL_seeds, search.capacity), 1, BB_BUFFER_AT(pyramid->pixels),
              BB_BUFFER_AT(pyramid->levels), BB_BUFFER(EXTREMA), BB_INT(search.capacity),
              BB_FLOAT(bb_pedestal_bias(request->kinds.cutoff)), BB_FLOAT(LEAST_CONTRAST), BB_BUFFER(SEEDS),
              BB_BUFFER(COUNT));
    bb_queue_read(queue, BB_BUFFER_COUNT, request->counts, sizeof request->counts);
    bb_queue_read(queue, BB_BUFFER_SEEDS, request->expected.items, request->expected.count * sizeof(bb_seed));
    return BB_OK;
}

bb_status bb_request_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_areas areas,
                           bb_seed_request **request) {
    const size_t searched = areas.count * (kinds.dark + kinds.light);
    BB_NEW(arena, *request, 1);
    **request = (bb_seed_request){.kinds = kinds,
                                  .areas = areas,
                                  .capacity = (int)searched * EXTREMA_PER_AREA + LEAST_CAPACITY,
                                  .expected.count = searched * SEEDS_PER_AREA + LEAST_CAPACITY / 2};
    return launch(arena, pyramid, *request);
}

bb_status bb_collect_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_seed_request *request, bb_seeds *seeds) {
    BB_TRY(bb_queue_wait(pyramid->queue));
    if (request->counts[0] > request->capacity) { /* a dense pattern, which must cost the rest no seed */
        request->capacity = request->counts[0];
        BB_TRY(launch(arena, pyramid, request));
        BB_TRY(bb_queue_wait(pyramid->queue));
    }
    *seeds = (bb_seeds){request->expected.items, (size_t)request->counts[1]};
    if (seeds->count > request->expected.count) {
        BB_NEW(arena, seeds->items, seeds->count);
        bb_queue_read(pyramid->queue, BB_BUFFER_SEEDS, seeds->items, seeds->count * sizeof *seeds->items);
        BB_TRY(bb_queue_wait(pyramid->queue));
    }
    return sort_by_place(*seeds);
}

bb_status bb_find_seeds(bb_arena *arena, const bb_pyramid *pyramid, bb_blob_kinds kinds, bb_areas areas,
                        bb_seeds *seeds) {
    bb_seed_request *request;
    BB_TRY(bb_request_seeds(arena, pyramid, kinds, areas, &request));
    return bb_collect_seeds(arena, pyramid, request, seeds);
}
