/* The built-in device's queue. Each command is done by the time its call returns, and the pool shares a launch's
 * work-groups. */
#include <stdlib.h>
#include <string.h>

#include "base/pool.h"
#include "device/backend.h"
#include "platform/platform.h"
#include "platform/processor.h"

enum { ALIGNMENT = 64, MOST_ARGUMENTS = 12 };
enum { KERNEL_STACK_BYTES = 192 << 10 }; /* local memory lies on the stack, and scale_space has 103 KB */

/* About what one work-group takes, which decides how many threads a launch is worth. */
static const double MICROSECONDS[BB_KERNEL_TOTAL] = {[BB_KERNEL_pyramid_widen] = 2,
                                                     [BB_KERNEL_pyramid_halve] = 3,
                                                     [BB_KERNEL_pyramid_warp] = 10,
                                                     [BB_KERNEL_scale_space] = 10,
                                                     [BB_KERNEL_seeds] = 0.3,
                                                     [BB_KERNEL_suppress] = 2,
                                                     [BB_KERNEL_blob_fit] = 8,
                                                     [BB_KERNEL_log_polar] = 1,
                                                     [BB_KERNEL_network_convolve] = 0.4,
                                                     [BB_KERNEL_network_blur_pool] = 1,
                                                     [BB_KERNEL_network_angle_maximum] = 0.1,
                                                     [BB_KERNEL_network_normalise] = 0.05,
                                                     [BB_KERNEL_nearest] = 10,
                                                     [BB_KERNEL_pattern_step] = 12,
                                                     [BB_KERNEL_pattern_measure] = 4,
                                                     [BB_KERNEL_pattern_centres] = 0.5};

typedef struct {
    bb_queue common;
    void *blocks[BB_BUFFER_TOTAL];
    uint8_t *buffers[BB_BUFFER_TOTAL]; /* aligned, within those */
} builtin_queue;

typedef struct {
    bb_kernel_entry entry;
    const void *arguments[MOST_ARGUMENTS];
    size_t groups[2];
} running_kernel;

/* The work-group that this thread runs, and the number of groups, by axis. prelude.cl reads them. */
static _Thread_local size_t own_group[2], group_counts[2];
size_t bb_builtin_group_id(unsigned axis) { return own_group[axis]; }
size_t bb_builtin_group_count(unsigned axis) { return group_counts[axis]; }

static uint8_t **buffers_of(bb_queue *queue) { return ((builtin_queue *)queue)->buffers; }

static bb_status prepare(bb_device *device) {
    return device->cpu_shape ? BB_OK : BB_FAIL(BB_ERROR_NO_DEVICE, "the gpu shape needs an OpenCL device");
}

static void release(bb_device *device) { (void)device; }

static bb_status check_process(void) { return BB_OK; }

static bb_status open_queue(bb_queue *queue) {
    (void)queue;
    return BB_OK;
}

static void close_queue(bb_queue *queue) {
    for (int b = 0; b < BB_BUFFER_TOTAL; b++)
        free(((builtin_queue *)queue)->blocks[b]);
}

static void allocate(bb_queue *queue, bb_buffer buffer, size_t size) {
    builtin_queue *own = (builtin_queue *)queue;
    free(__atomic_exchange_n(&own->blocks[buffer], NULL, __ATOMIC_SEQ_CST)); /* a fork may copy us at any moment */
    uint8_t *block = own->blocks[buffer] = malloc(size + ALIGNMENT);
    if (!block) {
        queue->failure = BB_OUT_OF_MEMORY();
        return;
    }
    own->buffers[buffer] = block + -(uintptr_t)block % ALIGNMENT;
    bb_prefer_large_pages(block, size);
}

static void write_buffer(bb_queue *queue, bb_buffer buffer, const void *data, size_t size) {
    memcpy(buffers_of(queue)[buffer], data, size);
}

static void read_buffer(bb_queue *queue, bb_buffer buffer, size_t offset, void *data, size_t size) {
    memcpy(data, buffers_of(queue)[buffer] + offset, size);
}

static void borrow(bb_queue *queue, const void *data, size_t size) {
    (void)size;
    buffers_of(queue)[BB_BUFFER_BORROWED] = (uint8_t *)data;
}

static void *map(bb_queue *queue, bb_buffer buffer, size_t size) {
    (void)size;
    return buffers_of(queue)[buffer];
}

static void unmap(bb_queue *queue, bb_buffer buffer, void *mapped) { (void)queue, (void)buffer, (void)mapped; }

static void run_groups(void *context, size_t first, size_t end) {
    const running_kernel *kernel = context;
    const uint64_t mode = bb_enter_kernel_arithmetic();
    memcpy(group_counts, kernel->groups, sizeof group_counts);
    size_t *place = own_group;
    place[0] = first % kernel->groups[0], place[1] = first / kernel->groups[0];
    for (size_t group = first; group < end; group++) {
        kernel->entry(kernel->arguments);
        if (++place[0] == kernel->groups[0])
            place[0] = 0, place[1]++;
    }
    bb_restore_arithmetic(mode);
}

static void launch(bb_queue *queue, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                   size_t count) {
    running_kernel running = {.entry = queue->device->entries[kernel], .groups = {across, down}};
    for (size_t i = 0; i < count; i++)
        running.arguments[i] = arguments[i].value ? arguments[i].value : &buffers_of(queue)[arguments[i].buffer];
    const double start = queue->profile ? bb_clock() : 0;
    queue->failure =
        bb_pool_run((bb_pool_work){run_groups, &running, across * down, MICROSECONDS[kernel], KERNEL_STACK_BYTES});
    if (queue->profile)
        queue->seconds[kernel] += bb_clock() - start;
}

static void finish(bb_queue *queue) { buffers_of(queue)[BB_BUFFER_BORROWED] = NULL; }

const bb_backend bb_builtin_backend = {.prepare = prepare,
                                       .release = release,
                                       .check_process = check_process,
                                       .queue_bytes = sizeof(builtin_queue),
                                       .open = open_queue,
                                       .close = close_queue,
                                       .allocate = allocate,
                                       .write = write_buffer,
                                       .read = read_buffer,
                                       .borrow = borrow,
                                       .map = map,
                                       .unmap = unmap,
                                       .launch = launch,
                                       .finish = finish};
