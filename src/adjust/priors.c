#include "adjust/priors.h"

#include <string.h>

bb_status bb_prior_add(bb_arena *arena, bb_prior *prior, size_t a, size_t b, const double values[36]) {
    BB_RESERVE(arena, prior->items, prior->count, prior->capacity, 1);
    bb_information *block = &prior->items[prior->count++];
    block->a = a, block->b = b;
    memcpy(block->values, values, sizeof block->values);
    return BB_OK;
}

double bb_weigh_deviations(const bb_variable *variable, bb_sparse *matrix, double *descent) {
    double offset[BB_MOST_VALUES], cost = 0;
    bb_variable_offset(variable, offset);
    for (int k = 0; k < variable->size; k++) {
        const double weight = variable->deviations[k] > 0 ? 1 / bb_square(variable->deviations[k]) : 0;
        cost += weight * bb_square(offset[k]);
        if (matrix) {
            matrix->blocks[matrix->starts[matrix->place[variable->index]]][k * variable->size + k] += weight;
            bb_sparse_part(matrix, descent, variable->index)[k] -= weight * offset[k];
        }
    }
    return cost;
}

double bb_weigh_information(const bb_information *block, const bb_variable *nodes, bb_sparse *matrix, double *descent) {
    const bb_variable *a = &nodes[block->a], *b = &nodes[block->b];
    double from_a[BB_MOST_VALUES] = {0}, from_b[BB_MOST_VALUES] = {0}, cost = 0;
    bb_variable_offset(a, from_a), bb_variable_offset(b, from_b);
    if (matrix && a->index != BB_NONE && b->index != BB_NONE)
        bb_sparse_add(matrix, a->index, b->index, block->values, 6);
    for (int k = 0; k < 36; k++) {
        cost += (a == b ? 1 : 2) * from_a[k / 6] * block->values[k] * from_b[k % 6];
        if (matrix && a->index != BB_NONE)
            bb_sparse_part(matrix, descent, a->index)[k / 6] -= block->values[k] * from_b[k % 6];
        if (matrix && b->index != BB_NONE && a != b)
            bb_sparse_part(matrix, descent, b->index)[k % 6] -= block->values[k] * from_a[k / 6];
    }
    return cost;
}
