#include "device/opencl/staging.h"

#include "base/numbers.h"

enum { ALIGNMENT = 256, MOST_BYTES = 64 << 20 };

void *bb_staging_take(bb_staging *staging, size_t size) {
    const size_t start = staging->wanted;
    staging->wanted += size < MOST_BYTES ? bb_divide_up(size, ALIGNMENT) * ALIGNMENT : 0;
    return start + size <= staging->size && size < MOST_BYTES ? staging->memory + start : NULL;
}

void bb_staging_close(bb_staging *staging, cl_command_queue commands) {
    if (staging->memory) {
        bb_cl.EnqueueUnmapMemObject(commands, staging->buffer, staging->memory, 0, NULL, NULL);
        bb_cl.Finish(commands);
    }
    if (staging->buffer)
        bb_cl.ReleaseMemObject(staging->buffer);
    *staging = (bb_staging){0};
}

void bb_staging_reset(bb_staging *staging, cl_context context, cl_command_queue commands) {
    if (staging->wanted > staging->size && staging->size < MOST_BYTES) {
        const size_t size = BB_MIN(2 * staging->wanted, (size_t)MOST_BYTES);
        bb_staging_close(staging, commands);
        staging->buffer = bb_cl.CreateBuffer(context, CL_MEM_READ_WRITE | CL_MEM_ALLOC_HOST_PTR, size, NULL, NULL);
        if (staging->buffer)
            staging->memory = bb_cl.EnqueueMapBuffer(commands, staging->buffer, CL_TRUE, CL_MAP_READ | CL_MAP_WRITE, 0,
                                                     size, 0, NULL, NULL, NULL);
        staging->size = staging->memory ? size : 0;
    }
    staging->wanted = 0;
}
