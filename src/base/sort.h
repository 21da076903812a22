/* Ranking in linear time, for the tens of thousands of seeds and matches of a frame. */
#pragma once

#include "base/arena.h"

/* Reorders `count` elements of `size` bytes so that their keys ascend. Equal keys keep their order. */
bb_status bb_sort_by_key(void *elements, size_t count, size_t size, const uint64_t *keys);

/* A key that ascends as `value`, which is not negative, descends. */
uint32_t bb_descending_key(float value);

/* The upper one, of at least one value. It sorts them. */
double bb_median(double *values, size_t count);
