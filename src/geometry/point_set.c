#include "geometry/point_set.h"

#include "base/numbers.h"

bb_status bb_point_set_open(bb_arena *arena, int capacity, double tolerance, bb_point_set *set) {
    *set = (bb_point_set){.tolerance = tolerance, .capacity = capacity, .mask = 63};
    while (set->mask < 4U * (unsigned)capacity)
        set->mask = 2 * set->mask + 1;
    BB_NEW(arena, set->points, capacity);
    BB_NEW(arena, set->next, capacity);
    BB_NEW(arena, set->heads, set->mask + 1);
    return BB_OK;
}

/* A cell is two tolerances wide, so whatever is near a point lies in 2 x 2 of them. */
static unsigned cell_of(const bb_point_set *set, double coordinate) {
    return (unsigned)bb_clamp(coordinate / (2 * set->tolerance) + 1e9, 0, 2e9);
}

/* Neighbouring cells never share a bucket. */
static int *bucket_of(const bb_point_set *set, unsigned column, unsigned row) {
    return &set->heads[(column + row * 0x9E3779B5U) & set->mask];
}

int bb_point_set_add(bb_point_set *set, const double point[2]) {
    int *head = bucket_of(set, cell_of(set, point[0]), cell_of(set, point[1]));
    set->points[set->count][0] = point[0], set->points[set->count][1] = point[1];
    set->next[set->count] = *head;
    *head = ++set->count;
    return set->count - 1;
}

int bb_point_set_find_all(const bb_point_set *set, const double point[2], int *found, int most) {
    const unsigned column = cell_of(set, point[0] - set->tolerance), row = cell_of(set, point[1] - set->tolerance);
    int count = 0;
    for (unsigned i = 0; i < 4; i++)
        for (int at = *bucket_of(set, column + i % 2, row + i / 2); at && count < most; at = set->next[at - 1])
            if (bb_square(set->points[at - 1][0] - point[0]) + bb_square(set->points[at - 1][1] - point[1]) <
                bb_square(set->tolerance))
                found[count++] = at - 1;
    return count;
}

int bb_point_set_find(const bb_point_set *set, const double point[2]) {
    int found = -1;
    bb_point_set_find_all(set, point, &found, 1);
    return found;
}
