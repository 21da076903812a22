/* Points of the plane, hashed so that those near a place are found in constant time. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    double (*points)[2], tolerance;
    int count, capacity;
    int *heads, *next; /* chains of indices plus 1, by bucket */
    unsigned mask;
} bb_point_set;

bb_status bb_point_set_open(bb_arena *arena, int capacity, double tolerance, bb_point_set *set);

/* Returns its index. There must be room. */
int bb_point_set_add(bb_point_set *set, const double point[2]);

/* The latest point within the tolerance, or -1. */
int bb_point_set_find(const bb_point_set *set, const double point[2]);

/* Up to `most` of them. Returns how many. */
int bb_point_set_find_all(const bb_point_set *set, const double point[2], int *found, int most);
