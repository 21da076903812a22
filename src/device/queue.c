#include <stdlib.h>

#include "base/numbers.h"
#include "device/backend.h"

#define NAMES(name) {#name, "kernel_seconds." #name, "kernel_work." #name},
static const struct { const char *kernel, *seconds, *work; } KERNEL_NAMES[] = {BB_KERNELS(NAMES)};

const char *bb_kernel_name(bb_kernel kernel) { return KERNEL_NAMES[kernel].kernel; }

size_t bb_group_size(const bb_device *device, bb_kernel kernel) {
    return device->cpu_shape ? 1 : kernel == BB_KERNEL_blob_fit ? GPU_FIT_GROUP : GPU_GROUP;
}

bb_status bb_queue_create(const bb_device *device, bool profile, bb_queue **queue) {
    bb_queue *made = *queue = calloc(1, device->backend->queue_bytes);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->device = bb_device_retain(device);
    made->profile = profile;
    const bb_status status = device->backend->open(made);
    if (status != BB_OK)
        bb_queue_free(made);
    *queue = status == BB_OK ? made : NULL;
    return status;
}

void bb_queue_free(bb_queue *queue) {
    if (!queue)
        return;
    queue->device->backend->close(queue);
    bb_device_release(queue->device);
    free(queue);
}

bb_status bb_queue_check_process(const bb_queue *queue) { return queue->device->backend->check_process(); }

const bb_device *bb_queue_device(const bb_queue *queue) { return queue->device; }

void bb_queue_reserve(bb_queue *queue, bb_buffer buffer, size_t size) {
    if (queue->failure != BB_OK || size <= queue->sizes[buffer])
        return;
    const size_t limit = queue->device->max_buffer_bytes;
    if (size > limit) {
        queue->failure = BB_FAIL(BB_ERROR_LIMIT, "a buffer of %zu MB is beyond the device's limit of %zu MB",
                                 size >> 20, limit >> 20);
        return;
    }
    size = BB_MIN(size + BB_MIN(size / 2, (size_t)4 << 20), limit); /* so that a slowly growing need settles */
    queue->sizes[buffer] = 0;
    queue->device->backend->allocate(queue, buffer, size);
    queue->sizes[buffer] = queue->failure == BB_OK ? size : 0;
}

/* Whether to pass on a command of this size. */
static bool accepts(bb_queue *queue, size_t size) {
    const bool accepted = queue->failure == BB_OK && size > 0;
    queue->unfinished |= accepted;
    return accepted;
}

void bb_queue_write(bb_queue *queue, bb_buffer buffer, const void *data, size_t size) {
    bb_queue_reserve(queue, buffer, BB_MAX(size, (size_t)1));
    if (accepts(queue, size))
        queue->device->backend->write(queue, buffer, data, size);
}

void bb_queue_read_from(bb_queue *queue, bb_buffer buffer, size_t offset, void *data, size_t size) {
    if (accepts(queue, size))
        queue->device->backend->read(queue, buffer, offset, data, size);
}

void bb_queue_borrow(bb_queue *queue, const void *data, size_t size) {
    if (queue->failure == BB_OK)
        queue->device->backend->borrow(queue, data, size);
}

void *bb_queue_map(bb_queue *queue, bb_buffer buffer, size_t size) {
    if (!accepts(queue, size))
        return NULL;
    queue->waits++;
    return queue->device->backend->map(queue, buffer, size);
}

void bb_queue_unmap(bb_queue *queue, bb_buffer buffer, void *mapped) {
    queue->device->backend->unmap(queue, buffer, mapped);
}

void bb_queue_launch(bb_queue *queue, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                     size_t count) {
    if (accepts(queue, across * down))
        queue->device->backend->launch(queue, kernel, across, down, arguments, count);
}

bb_status bb_queue_wait(bb_queue *queue) {
    queue->waits += queue->unfinished;
    queue->unfinished = false;
    queue->device->backend->finish(queue);
    const bb_status status = queue->failure;
    queue->failure = BB_OK;
    return status;
}

bb_status bb_queue_settle(bb_queue *queue, bb_status status) {
    if (status == BB_OK)
        return BB_OK;
    queue->failure = status; /* keeps its message */
    return bb_queue_wait(queue);
}

void bb_queue_note_work(bb_queue *queue, bb_kernel kernel, double amount) { queue->work[kernel] += amount; }

void bb_queue_report(bb_queue *queue, bb_statistics *statistics) {
    bb_statistics_add(statistics, "count.waits", queue->waits);
    for (int k = 0; k < BB_KERNEL_TOTAL; k++) {
        if (queue->seconds[k] > 0) {
            bb_statistics_add(statistics, KERNEL_NAMES[k].seconds, queue->seconds[k]);
            bb_statistics_add(statistics, KERNEL_NAMES[k].work, queue->work[k]);
        }
        queue->seconds[k] = queue->work[k] = 0;
    }
    queue->waits = 0;
}

size_t bb_lane_groups(const bb_queue *queue, bb_kernel kernel, size_t count) {
    return bb_divide_up(count, queue->device->cpu_shape ? CPU_LANES : bb_group_size(queue->device, kernel));
}

size_t bb_product_groups(const bb_queue *queue, size_t rows) {
    return bb_divide_up(rows, queue->device->cpu_shape ? CPU_PRODUCT_ROWS : GPU_PRODUCT_ROWS);
}
