/* One stream of work on a device, with its kernels and its buffers.
 *
 * Work may go on after its call has returned, until bb_queue_wait. After a failure the calls do nothing, and the next
 * wait reports it, so that a stage can read as a plain list of launches. Memory given to a write or a read must stay
 * valid until that wait. */
#pragma once

#include "base/statistics.h"
#include "device/device.h"
#include "shared.h"

/* clang-format off */
#define BB_KERNELS_WITH(X, with) \
    X(with, pyramid_widen) X(with, pyramid_halve) X(with, pyramid_warp) X(with, scale_space) X(with, seeds) \
    X(with, suppress) X(with, blob_fit) X(with, log_polar) X(with, network_convolve) X(with, network_blur_pool) \
    X(with, network_angle_maximum) X(with, network_normalise) X(with, nearest) X(with, pattern_step) \
    X(with, pattern_measure) X(with, pattern_centres)
#define BB_APPLY(X, name) X(name)
#define BB_KERNELS(X) BB_KERNELS_WITH(BB_APPLY, X)
/* clang-format on */

typedef enum {
#define BB_ENUMERATE(name) BB_KERNEL_##name,
    BB_KERNELS(BB_ENUMERATE)
#undef BB_ENUMERATE
        BB_KERNEL_TOTAL
} bb_kernel;

/* Buffers grow on demand and are kept from frame to frame. */
typedef enum {
    BB_BUFFER_COUNT, /* of what a kernel appends */
    BB_BUFFER_BORROWED,
    BB_BUFFER_PIXELS,
    BB_BUFFER_LEVELS,
    BB_BUFFER_WARPED_PIXELS,
    BB_BUFFER_WARPED_LEVELS,
    BB_BUFFER_AREAS,
    BB_BUFFER_EXTREMA,
    BB_BUFFER_SEEDS,
    BB_BUFFER_FRAMES,
    BB_BUFFER_GRID_STARTS,
    BB_BUFFER_GRID_MEMBERS,
    BB_BUFFER_SURVIVORS,
    BB_BUFFER_SCREEN_TABLE,
    BB_BUFFER_SCREEN_PARAMETERS,
    BB_BUFFER_DESCRIPTOR_TABLE,
    BB_BUFFER_DESCRIPTOR_PARAMETERS,
    BB_BUFFER_ACTIVATIONS_A,
    BB_BUFFER_ACTIVATIONS_B,
    BB_BUFFER_QUERIES,
    BB_BUFFER_REFERENCES,
    BB_BUFFER_SIMILAR_PAIRS,
    BB_BUFFER_FITS,
    BB_BUFFER_PROJECTED_BLOBS,
    BB_BUFFER_SPLATS,
    BB_BUFFER_SPANS,
    BB_BUFFER_BLOCKS,
    BB_BUFFER_GRAMS,
    BB_BUFFER_RESIDUALS,
    BB_BUFFER_CENTRES,
    BB_BUFFER_TOTAL
} bb_buffer;

typedef struct bb_queue bb_queue;

typedef struct {
    const void *value; /* NULL for a buffer */
    size_t size;
    bb_buffer buffer;
} bb_argument;

#define BB_VALUE(variable) ((bb_argument){.value = &(variable), .size = sizeof(variable)})
#define BB_INT(number) ((bb_argument){.value = &(int){(int)(number)}, .size = sizeof(int)})
#define BB_FLOAT(number) ((bb_argument){.value = &(float){(float)(number)}, .size = sizeof(float)})
#define BB_BUFFER_AT(which) ((bb_argument){.buffer = (which)})
#define BB_BUFFER(name) BB_BUFFER_AT(BB_BUFFER_##name)

/* Launches across x down work-groups, with the arguments in the kernel's order. */
#define BB_LAUNCH(queue, kernel, across, down, ...) \
    bb_queue_launch((queue), BB_KERNEL_##kernel, (across), (down), (const bb_argument[]){__VA_ARGS__}, \
                    sizeof((const bb_argument[]){__VA_ARGS__}) / sizeof(bb_argument))

bb_status bb_queue_create(const bb_device *device, bool profile, bb_queue **queue);
void bb_queue_free(bb_queue *queue);

/* Fails in a forked child, unless the device is the built-in one. */
bb_status bb_queue_check_process(const bb_queue *queue);

const bb_device *bb_queue_device(const bb_queue *queue);

/* Makes a buffer at least this large. If it grows, its contents are lost. */
void bb_queue_reserve(bb_queue *queue, bb_buffer buffer, size_t size);
void bb_queue_write(bb_queue *queue, bb_buffer buffer, const void *data, size_t size);
void bb_queue_read_from(bb_queue *queue, bb_buffer buffer, size_t offset, void *data, size_t size);

static inline void bb_queue_read(bb_queue *queue, bb_buffer buffer, void *data, size_t size) {
    bb_queue_read_from(queue, buffer, 0, data, size);
}

/* Makes BB_BUFFER_BORROWED a view of the host's memory until the next wait. Only a GPU copies it. */
void bb_queue_borrow(bb_queue *queue, const void *data, size_t size);

/* The buffer's first `size` bytes for the host to overwrite, or NULL after a failure. */
void *bb_queue_map(bb_queue *queue, bb_buffer buffer, size_t size);
void bb_queue_unmap(bb_queue *queue, bb_buffer buffer, void *mapped);

void bb_queue_launch(bb_queue *queue, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                     size_t count);

/* Waits for all the work, and reports and forgets the first failure since the last wait. */
bb_status bb_queue_wait(bb_queue *queue);

/* Waits out what a failed step left queued, so that its memory can be freed. Returns `status`. */
bb_status bb_queue_settle(bb_queue *queue, bb_status status);

/* Notes the floating-point operations or bytes behind a kernel's launches. */
void bb_queue_note_work(bb_queue *queue, bb_kernel kernel, double amount);

/* Hands over the number of waits since the last report and, when profiling, each kernel's seconds and work. */
void bb_queue_report(bb_queue *queue, bb_statistics *statistics);

/* The work-groups that give each of `count` things one lane. */
size_t bb_lane_groups(const bb_queue *queue, bb_kernel kernel, size_t count);

/* The work-groups that cover `rows` rows of a matrix product. */
size_t bb_product_groups(const bb_queue *queue, size_t rows);
