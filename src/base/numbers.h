/* Small numeric helpers, the random generator and the hash. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BB_PI 3.14159265358979323846
#define BB_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BB_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BB_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define BB_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static inline double bb_square(double value) { return value * value; }

/* NaN gives `low`, so the result is always safe to turn into an index. */
static inline double bb_clamp(double value, double low, double high) {
    return value > low ? (value < high ? value : high) : low;
}

static inline size_t bb_divide_up(size_t value, size_t step) { return (value + step - 1) / step; }

static inline bool bb_all_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

/* SplitMix64 (Steele, Lea and Flood, 2014). Printed boards depend on it: never change it. */
static inline uint64_t bb_random_next(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

#define BB_HASH_START UINT64_C(0xcbf29ce484222325)

/* 64-bit FNV-1a, continued from `hash`. Board names and file checksums depend on it: never change it. */
static inline uint64_t bb_hash(uint64_t hash, const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) // NOLINTNEXTLINE(clang-analyzer-core.*): it cannot follow bytes of wider values
        hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3U;
    return hash;
}

/* Adds a value to `count` ascending ones. */
static inline void bb_insert_sorted(float *values, int count, float value) {
    for (; count > 0 && values[count - 1] > value; count--)
        values[count] = values[count - 1];
    values[count] = value;
}
