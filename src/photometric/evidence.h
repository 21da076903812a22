/* What a finished alignment says of identity, and of which parts of the board are seen. */
#pragma once

#include "photometric/alignment.h"

typedef enum { BB_UNSEEN, BB_SEEN_AT_EDGE, BB_SEEN_WHOLE } bb_sight;

/* The cells of a fit's window in which the pattern is seen. */
typedef struct {
    int left, top, columns, rows; /* the first pixel of the level, and the size in cells */
    int shrink;
    uint8_t *seen; /* a bb_sight each */
} bb_visibility;

typedef struct {
    double agreement;  /* log-likelihood ratio of the seen pixels against an unrelated pattern, in nats */
    double samples;    /* independent ones, in the seen part */
    double centre[2];  /* of the seen part, on the board */
    double seen_share; /* of the compared part, going by where it has something to see */
    double visible;    /* share of the board's area */
    double blobs;      /* how many that the level resolves are seen */
    double bare;       /* share of the ink in whose place there is plain, lit paper */
    double misfit;     /* variance of the residual, in grey levels */
    bb_visibility map;
} bb_evidence;

bb_status bb_weigh(bb_arena *arena, const bb_alignment *alignment, bb_evidence *evidence);

/* For a pixel of the image. */
bb_sight bb_sight_at(const bb_visibility *map, double x, double y);

/* The blobs that were measured well, each on its own pixels. */
bb_status bb_measured_centres(bb_arena *arena, const bb_alignment *alignment, const bb_visibility *map, bb_pair **pairs,
                              size_t *count);
