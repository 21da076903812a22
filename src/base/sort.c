#include "base/sort.h"

#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };
enum { FEW = 100 }; /* elements, that are inserted one by one in less time than the digits are counted */

typedef struct {
    uint64_t key;
    size_t index;
} entry;

static void sort_by_digit(const entry *from, entry *to, size_t count, int shift) {
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(from[i].key >> shift) % DIGITS + 1]++;
    for (int digit = 0; digit < DIGITS; digit++)
        starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < count; i++)
        to[starts[(from[i].key >> shift) % DIGITS]++] = from[i];
}

static bb_status radix_sort(bb_arena *arena, char *elements, size_t count, size_t size, const uint64_t *keys) {
    entry *entries, *spare;
    char *unsorted;
    BB_NEW(arena, entries, count);
    BB_NEW(arena, spare, count);
    BB_NEW(arena, unsorted, count * size);
    uint64_t differing = 0; /* bits */
    for (size_t i = 0; i < count; i++) {
        entries[i] = (entry){keys[i], i};
        differing |= keys[i] ^ keys[0];
    }
    for (size_t i = 1; i < count && count <= FEW; i++) {
        const entry own = entries[i];
        size_t place = i;
        for (; place > 0 && entries[place - 1].key > own.key; place--)
            entries[place] = entries[place - 1];
        entries[place] = own;
    }
    for (int shift = 0; shift < 64 && count > FEW; shift += DIGIT_BITS) {
        if ((differing >> shift) % DIGITS) {
            sort_by_digit(entries, spare, count, shift);
            entry *sorted = spare;
            spare = entries;
            entries = sorted;
        }
    }
    memcpy(unsorted, elements, count * size);
    for (size_t i = 0; i < count; i++)
        memcpy(elements + i * size, unsorted + entries[i].index * size, size);
    return BB_OK;
}

bb_status bb_sort_by_key(void *elements, size_t count, size_t size, const uint64_t *keys) {
    bb_arena arena = {0};
    bb_status status = count > 1 ? radix_sort(&arena, elements, count, size, keys) : BB_OK;
    bb_arena_free(&arena);
    return status;
}

uint32_t bb_descending_key(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return ~bits;
}

static int ascending(const void *a, const void *b) { return BB_COMPARE(*(const double *)a, *(const double *)b); }

double bb_median(double *values, size_t count) {
    qsort(values, count, sizeof *values, ascending);
    return values[count / 2];
}
