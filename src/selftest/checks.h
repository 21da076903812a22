/* One check for each kernel, on a tiny input whose answer follows from geometry or algebra. */
#pragma once

#include "base/arena.h"
#include "base/numbers.h"
#include "features/pyramid.h"

typedef struct {
    bb_arena *arena;
    bb_queue *queue;
    int expected, wrong;  /* values, in this check */
    char first_wrong[96]; /* in words */
} bb_exam;

void bb_expect(bb_exam *exam, double value, double answer, double tolerance);

/* Reads a buffer's first bytes into new memory, and waits. */
bb_status bb_exam_read(bb_exam *exam, bb_buffer buffer, size_t size, void *address_of_pointer);

/* Queues an 8-bit image's pyramid. */
bb_status bb_exam_upload(bb_exam *exam, bb_image image, bb_pyramid *pyramid);

/* A check only relies on the kernels before its own in BB_KERNELS. It fails only if the device or memory does. */
#define BB_DECLARE_CHECK(kernel) bb_status bb_check_##kernel(bb_exam *exam);
BB_KERNELS(BB_DECLARE_CHECK)
