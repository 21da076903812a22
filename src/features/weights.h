/* The weights file: a descriptor network and, optionally, a small one that screens blobs for it. */
#pragma once

#include <stdbool.h>

#include "io/file.h"
#include "shared.h"

enum { BB_MAX_LAYERS = 32, BB_MAX_DIMENSIONS = 512 };

typedef enum { BB_LAYER_CONVOLUTION, BB_LAYER_BLUR_POOL, BB_LAYER_ANGLE_MAXIMUM, BB_LAYER_NORMALISE } bb_layer_kind;

typedef struct {
    bb_layer_kind kind;
    bb_layer_shape shape;
} bb_layer;

typedef struct {
    bb_patch_grid grid;
    float *table; /* for the log_polar kernel */
    size_t table_size;
    int layer_count; /* 0 if the file has no such network */
    bb_layer layers[BB_MAX_LAYERS];
    float *parameters; /* in the kernels' layout */
    size_t parameter_count;
    size_t widest; /* floats a patch, at the widest layer */
    int outputs;
} bb_network;

typedef struct {
    bb_network descriptor;
    bb_network screen;   /* its first output is the log-odds that a blob is a board's */
    bool screens_sparse; /* whether that is of packed boards alone, and the second of sparse ones */
    uint64_t identity;
} bb_weights;

/* A NULL path gives the shipped networks. */
bb_status bb_weights_load(bb_arena *arena, const char *path, bb_weights *weights);
bb_status bb_weights_parse(bb_arena *arena, bb_bytes file, bb_weights *weights);
