/* What the C tests share. A test is a program that exits with 0. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "base/numbers.h"
#include "features/pyramid.h"

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK((call) == BB_OK)
#define CHECK_NEAR(value, expected, tolerance) check_near((value), (expected), (tolerance), #value, __FILE__, __LINE__)

static inline void check(bool holds, const char *text, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s fails. The last error was: %s\n", file, line, text, bb_last_error());
        abort();
    }
}

void check_near(double value, double expected, double tolerance, const char *text, const char *file, int line);

/* From one seeded stream. */
double uniform(double low, double high);

/* Zeroed, and valid until the test ends. */
void *scratch(size_t count, size_t size);

/* The name of a file that is removed when the test ends. */
const char *scratch_path(const char *name);

bb_image grey_image(const uint8_t *pixels, int width, int height);

/* The board's own picture, `side` pixels square, with its first pixel at (left, top) of a white image. */
bb_image picture_of(const bb_board *board, int side, int left, int top, int width, int height);

/* The OpenCL device to test: PoCL, unless the settings name another. NULL if BLOBBOARDS_DEVICE is "cpu". */
const char *opencl_device(void);

/* Runs the test on the built-in device in each instruction set, and on that OpenCL device in each kernel shape. */
void on_every_device(void (*test)(bb_queue *queue));

void upload(bb_queue *queue, bb_image image, bb_pyramid *pyramid);

/* A level's pixels, for white = 1. */
double *download(const bb_pyramid *pyramid, int level);

/* The edge pixels repeat beyond the border. */
double pixel_at(const double *pixels, int width, int height, int x, int y);
