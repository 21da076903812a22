/* Recognises a blob by where its neighbours lie, under any affine view and whatever their profile.
 *
 * The idea is that of Uchiyama and Saito's random dot markers (2011). It costs a tenth of a descriptor, and it is all
 * that tells one of a field of equal dots from another. */
#pragma once

#include "board/board.h"

enum { BB_MOST_NEIGHBOURS = 16 };

/* A blob's most prominent neighbours, as offsets from it and their sizes over its own. */
typedef struct {
    float x[BB_MOST_NEIGHBOURS], y[BB_MOST_NEIGHBOURS], size[BB_MOST_NEIGHBOURS];
    float prominence[BB_MOST_NEIGHBOURS]; /* descending */
    int count;
} bb_neighbourhood;

/* How well a neighbour stands for its blob: the large and near ones are found in the most views. Both arguments are in
 * units of the blob's own size. */
static inline float bb_prominence(float size, float squared_distance) { return size * size * size / squared_distance; }

/* Keeps the neighbour if it is among the most prominent. */
void bb_neighbourhood_add(bb_neighbourhood *neighbours, float x, float y, float size);

typedef struct {
    struct bb_indexed_blob *blobs;
    struct bb_quad *quads;
    uint32_t *starts;  /* of each cell's quads */
    int most_distance; /* between quads that match */
} bb_quad_index;

/* Indexes the neighbourhoods of the boards' larger blobs, in the given order of the boards. */
bb_status bb_quad_index_build(bb_arena *arena, bb_board *const *boards, const uint32_t *order, size_t count,
                              bb_quad_index *index);

typedef struct {
    size_t board, rank;
    float map[4]; /* from the blob's sigmas on the board to the neighbourhood's own units */
    float score;  /* nats, from the neighbours beyond the four that were looked up */
} bb_neighbourhood_match;

/* The best match of a neighbourhood, or the first that reaches `enough`. Its score is -infinity if there is none. */
bb_neighbourhood_match bb_quad_index_find(const bb_quad_index *index, const bb_neighbourhood *neighbours,
                                          float polarity, float enough);
