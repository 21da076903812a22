/* A board: an immutable, shared list of blobs. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/arena.h"

struct bb_board {
    bb_board_info info;
    uint32_t *by_size; /* blob indices, largest first */
    bb_blob *ranked;   /* the blobs in that order; a disc has the sigma of the Gaussian blob that looks as large */
    uint64_t content;  /* hash of everything but the name */
    atomic_int references;
    bb_arena arena;
};

bb_board *bb_board_retain(const bb_board *board);

/* Checks the arguments that generated and given patterns have in common. */
bb_status bb_board_check_frame(double width, double height, const bb_board_options *options);

static inline const bb_blob *bb_board_ranked(const bb_board *board, size_t rank) { return &board->ranked[rank]; }

/* A disc has its strongest DoG response at the scale of a Gaussian blob with this cutoff and 1 / 1.25 of its radius. */
#define BB_DISC_CUTOFF 2.0
#define BB_DISC_SIGMAS 1.25

/* The share of its area that lies within two sigmas of a blob. Below the constant, it is mostly bare paper. */
#define BB_SPARSE_COVER 0.5
double bb_board_cover(const bb_board *board);

static inline bool bb_board_has_discs(const bb_board *board) { return board->info.profile == BB_PROFILE_DISC; }

/* 1 for dark blobs and -1 for light ones, as in bb_ellipse. */
static inline float bb_board_sign(const bb_board *board) { return board->info.polarity == BB_POLARITY_DARK ? 1 : -1; }

/* The profile of a blob at a squared radius in sigmas: 1 at its centre, falling to 0 at the cutoff. */
double bb_blob_profile(double squared_radius, double cutoff);
