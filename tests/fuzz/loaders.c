/* A libFuzzer target for the loader that the build names in LOADER. docs/development.md says how to run it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numbers.h"
#include "features/weights.h"

#ifndef LOADER
#define LOADER load_board
#endif

enum { HEADER_BYTES = 16, CHECKSUM_BYTES = 8 };

/* Mends a binary file's size and checksum, or hardly any input would get past them. */
static void seal(uint8_t *data, size_t size) {
    if (size < HEADER_BYTES + CHECKSUM_BYTES || memcmp(data, "BB", 2) != 0 || data[size - 1] == 0)
        return;
    memcpy(data + HEADER_BYTES - 4, &(uint32_t){(uint32_t)(size - HEADER_BYTES - CHECKSUM_BYTES)}, 4);
    memcpy(data + size - CHECKSUM_BYTES, &(uint64_t){bb_hash(BB_HASH_START, data, size - CHECKSUM_BYTES)},
           CHECKSUM_BYTES);
}

void load_board(const char *path) {
    bb_board *board;
    if (bb_board_load(path, &board) == BB_OK)
        bb_board_render(board, 7, 5, (uint8_t[35]){0});
    bb_board_free(board);
}

void load_rig(const char *path) {
    bb_rig *rig;
    if (bb_rig_load(path, &rig) == BB_OK)
        bb_rig_get_covariance(rig, 0, (double[36]){0});
    bb_rig_free(rig);
}

void load_camera(const char *path) {
    bb_camera *camera;
    if (bb_camera_load(path, &camera) == BB_OK)
        bb_camera_unproject(camera, (double[]){3, 4}, 1, (double[3]){0});
    bb_camera_free(camera);
}

void load_gallery(const char *path) {
    bb_gallery *gallery;
    setenv("BLOBBOARDS_KERNELS", "none", 1); /* stops it short of describing the boards anew */
    bb_gallery_load(path, NULL, &gallery);
    bb_gallery_free(gallery);
}

void load_weights(const char *path) {
    bb_arena arena = {0};
    bb_weights_load(&arena, path, &(bb_weights){0});
    bb_arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FILE *file;
    file = file ? file : tmpfile();
    char path[32];
    uint8_t *copy = memcpy(malloc(size + 1), data, size);
    seal(copy, size);
    if (ftruncate(fileno(file), (off_t)size) != 0 || pwrite(fileno(file), copy, size, 0) != (ssize_t)size)
        abort();
    free(copy);
    snprintf(path, sizeof path, "/dev/fd/%d", fileno(file));
    LOADER(path);
    return 0;
}
