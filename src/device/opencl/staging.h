/* Pinned memory, through which a GPU's copies go. From any other memory, a driver makes the host wait for each. */
#pragma once

#include <stdint.h>

#include "device/opencl/loader.h"

typedef struct {
    cl_mem buffer;
    uint8_t *memory; /* mapped for as long as the buffer lives */
    size_t size, wanted;
} bb_staging;

/* Room until the next reset, or NULL if there is not enough. */
void *bb_staging_take(bb_staging *staging, size_t size);

/* Once the queue is idle, takes all the room back, and grows towards what was wanted. Without it copies are only
 * slower, so a failure leaves none. */
void bb_staging_reset(bb_staging *staging, cl_context context, cl_command_queue commands);

void bb_staging_close(bb_staging *staging, cl_command_queue commands);
