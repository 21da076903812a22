#include "search/keypoints/support.h"

#include "search/keypoints/constants.h"

enum { WIDTH = 4 };
typedef float floats __attribute__((vector_size(WIDTH * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef int masks __attribute__((vector_size(WIDTH * sizeof(int))));

static bool supports(const bb_mapped_seed *seed) {
    return seed->logit > SUPPORT_LOGIT && !seed->claimed && !seed->replaced;
}

static float weight_of(const bb_mapped_seed *seed) { return (seed->logit - SUPPORT_LOGIT) / 2; }

static int *start_of(const bb_supporters *supporters, const bb_mapped_seed *seed) {
    const int layer = bb_seed_layer(seed->scale);
    return &supporters->starts[layer][bb_seed_cell(supporters->map, layer, &seed->ellipse)];
}

bb_status bb_list_supporters(bb_arena *arena, const bb_seed_map *map, bb_supporters *supporters) {
    size_t cells[BB_SEED_LAYERS + 1] = {0}, count = 0;
    const bb_mapped_seed **members;
    for (int k = 0; k < BB_SEED_LAYERS; k++)
        cells[k + 1] = cells[k] + (size_t)map->layers[k].columns * map->layers[k].rows;
    supporters->map = map;
    BB_NEW(arena, supporters->starts[0], cells[BB_SEED_LAYERS] + 1);
    BB_NEW(arena, members, map->count + 1);
    for (int k = 1; k < BB_SEED_LAYERS; k++)
        supporters->starts[k] = supporters->starts[0] + cells[k];
    for (size_t i = 0; i < map->count; i++) {
        members[count] = &map->items[i];
        count += supports(&map->items[i]);
    }
    for (size_t i = 0; i < count; i++)
        ++*start_of(supporters, members[i]);
    for (size_t cell = 0; cell < cells[BB_SEED_LAYERS]; cell++)
        supporters->starts[0][cell + 1] += supporters->starts[0][cell];
    float **const arrays[] = {&supporters->x, &supporters->y, &supporters->scale, &supporters->mass,
                              &supporters->weight};
    for (size_t k = 0; k < BB_LENGTH(arrays); k++)
        BB_NEW(arena, *arrays[k], count + WIDTH);
    for (size_t i = 0; i < count; i++) {
        const bb_mapped_seed *seed = members[i];
        const float values[] = {seed->ellipse.x, seed->ellipse.y, seed->scale, seed->mass, weight_of(seed)};
        const int slot = --*start_of(supporters, seed);
        for (size_t k = 0; k < BB_LENGTH(arrays); k++)
            (*arrays[k])[slot] = values[k];
    }
    return BB_OK;
}

static floats four(const float *values, int first) { return *(const floats *)(values + first); }

static floats kept(floats values, masks mask) { return (floats)((masks)values & mask); }

bb_support bb_support_of(const bb_supporters *supporters, const bb_mapped_seed *seed) {
    const bb_ellipse *e = &seed->ellipse;
    const float reach_x = SUPPORT_SIGMAS * sqrtf(e->xx), reach_y = SUPPORT_SIGMAS * sqrtf(e->yy),
                per_mass = 1 / seed->mass;
    const float left = e->x - reach_x, right = e->x + reach_x, top = e->y - reach_y, bottom = e->y + reach_y;
    floats support = {0}, larger = {0};
    for (int k = bb_seed_layer(seed->scale / 2); k <= bb_seed_layer(seed->scale * 4); k++) {
        const int columns = supporters->map->layers[k].columns, rows = supporters->map->layers[k].rows;
        const int first = bb_cell_along(left, k, columns), last = bb_cell_along(right, k, columns);
        for (int row = bb_cell_along(top, k, rows), lowest = bb_cell_along(bottom, k, rows); row <= lowest; row++) {
            const int *starts = supporters->starts[k] + row * columns;
            for (int i = starts[first], end = starts[last + 1]; i < end; i += WIDTH) {
                const floats x = four(supporters->x, i), y = four(supporters->y, i),
                             excess = four(supporters->mass, i) * per_mass - LARGER_MASS;
                const masks near = ((masks){0, 1, 2, 3} < end - i) & (x > left) & (x < right) & (y > top) &
                                   (y < bottom) & (four(supporters->scale, i) > seed->scale / 2);
                support += kept(four(supporters->weight, i), near);
                larger += kept(excess, near & (excess > 0));
            }
        }
    }
    const float others = support[0] + support[1] + support[2] + support[3] - (supports(seed) ? weight_of(seed) : 0);
    return (bb_support){1 + BB_MAX(others, 0), 1 + larger[0] + larger[1] + larger[2] + larger[3]};
}
