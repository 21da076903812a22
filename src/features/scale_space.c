#include "features/scale_space.h"

#include "base/sort.h"

enum { PIXELS_PER_EXTREMUM = 40, LEAST_CAPACITY = 4096 };
enum { MOST_AREAS_A_LAUNCH = 4096 };
enum { FLOPS_PER_PIXEL = 145 }; /* of the ten filter passes and four differences */

/* The centre response of the truncated profile at the scale ratio rho, up to a factor: the paper's supplement. */
static double truncated_response(double rho, double cutoff) {
    const double spread = 1 + rho * rho, kappa = cutoff * cutoff * spread / (2 * rho * rho), q = exp(-kappa);
    return fabs(2 * (1 - (1 + kappa) * q) / (spread * spread) - 2 * (1 - q) / spread +
                cutoff * cutoff * q / (rho * rho));
}

double bb_pedestal_bias(double cutoff) {
    double low = 0.2, high = 1.5;
    for (int i = 0; i < 30; i++) {
        const double third = (high - low) / 3;
        if (truncated_response(low + third, cutoff) < truncated_response(high - third, cutoff))
            low += third;
        else
            high -= third;
    }
    return low;
}

bb_status bb_list_areas(bb_arena *arena, const bb_pyramid *pyramid, int finest, int top, int bottom, int margin,
                        bb_areas *areas) {
    size_t room = 0;
    for (int octave = finest; octave < pyramid->layout.count; octave++)
        room +=
            bb_divide_up(pyramid->width >> octave, AREA_WIDTH) * bb_divide_up(pyramid->height >> octave, AREA_HEIGHT);
    BB_NEW(arena, areas->items, room);
    areas->count = 0;
    for (int octave = finest; octave < pyramid->layout.count; octave++) {
        const bb_level level = pyramid->layout.levels[octave];
        const int end = BB_MIN((bottom >> octave) + margin, level.height - 2);
        for (int y = BB_MAX((top >> octave) - margin, 0); y < end; y += AREA_HEIGHT)
            for (int x = 0; x < level.width - 2; x += AREA_WIDTH)
                areas->items[areas->count++] = (bb_area){octave, x, y, octave > finest};
    }
    return BB_OK;
}

void bb_launch_scale_space(const bb_pyramid *pyramid, bb_areas areas, bb_extremum_search search) {
    static const int NONE[2] = {0, 0};
    bb_queue *queue = pyramid->queue;
    bb_queue_reserve(queue, BB_BUFFER_EXTREMA, search.capacity * sizeof(bb_extremum));
    bb_queue_write(queue, BB_BUFFER_COUNT, NONE, sizeof NONE);
    bb_queue_write(queue, BB_BUFFER_AREAS, areas.items, areas.count * sizeof *areas.items);
    for (size_t first = 0; first < areas.count; first += MOST_AREAS_A_LAUNCH)
        BB_LAUNCH(queue, scale_space, BB_MIN(areas.count - first, (size_t)MOST_AREAS_A_LAUNCH),
                  bb_queue_device(queue)->cpu_shape ? 1 : GPU_TILES, BB_BUFFER_AT(pyramid->pixels),
                  BB_BUFFER_AT(pyramid->levels), BB_BUFFER(AREAS), BB_INT(first), BB_VALUE(search), BB_BUFFER(EXTREMA),
                  BB_BUFFER(COUNT));
    bb_queue_note_work(queue, BB_KERNEL_scale_space, (double)areas.count * AREA_WIDTH * AREA_HEIGHT * FLOPS_PER_PIXEL);
}

bb_status bb_find_extrema(bb_arena *arena, const bb_pyramid *pyramid, bb_extremum_search search, bb_extremum **extrema,
                          size_t *count) {
    bb_queue *queue = pyramid->queue;
    search.capacity = pyramid->width * pyramid->height / PIXELS_PER_EXTREMUM + LEAST_CAPACITY;
    bb_areas areas;
    BB_TRY(bb_list_areas(arena, pyramid, 0, 0, pyramid->height, 0, &areas));
    int found = 0;
    do {
        bb_launch_scale_space(pyramid, areas, search);
        bb_queue_read(queue, BB_BUFFER_COUNT, &found, sizeof found);
        BB_TRY(bb_queue_wait(queue));
        search.threshold *= 2;
        search.relative_threshold *= 2;
    } while (found > search.capacity);
    *count = (size_t)found;
    BB_NEW(arena, *extrema, *count);
    bb_queue_read(queue, BB_BUFFER_EXTREMA, *extrema, *count * sizeof **extrema);
    return bb_queue_wait(queue);
}

uint64_t bb_seed_key(float strength, float x, float y) {
    return (uint64_t)bb_descending_key(strength) << 32 | (uint32_t)(uint16_t)(int)y << 16 | (uint16_t)(int)x;
}
