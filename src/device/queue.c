#include "device/queue.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/numbers.h"
#include "device/opencl/pocl_cache.h"
#include "device/opencl/quirks.h"

#define NAMES(name) {#name, "kernel_seconds." #name, "kernel_work." #name},
static const struct { const char *kernel, *seconds, *work; } KERNEL_NAMES[] = {BB_KERNELS(NAMES)};

enum { MOST_PENDING = 1024 };

struct bb_queue {
    const bb_device *device;
    cl_command_queue commands;
    cl_kernel kernels[BB_KERNEL_TOTAL];
    cl_mem buffers[BB_BUFFER_TOTAL];
    size_t sizes[BB_BUFFER_TOTAL];
    bb_status failure;
    bool compiling; /* whether a kernel has had its first launch since the last wait */

    /* Commands since the last wait. A GPU that is reset fails them, and may still let clFinish succeed. */
    struct {
        bb_kernel kernel; /* BB_KERNEL_TOTAL for a copy */
        cl_event event;
    } pending[MOST_PENDING];
    size_t pending_count;

    bool profile;
    double seconds[BB_KERNEL_TOTAL], work[BB_KERNEL_TOTAL];
    int waits;
};

static size_t group_size(const bb_device *device, bb_kernel kernel) {
    return device->cpu_shape ? 1 : kernel == BB_KERNEL_blob_fit ? GPU_FIT_GROUP : GPU_GROUP;
}

static bb_status create_kernels(bb_queue *queue) {
    const bb_device *device = queue->device;
    cl_int code;
    queue->commands =
        bb_cl.CreateCommandQueue(device->context, device->id, queue->profile ? CL_QUEUE_PROFILING_ENABLE : 0, &code);
    BB_TRY(bb_opencl_status(code, "clCreateCommandQueue"));
    for (int k = 0; k < BB_KERNEL_TOTAL; k++) {
        queue->kernels[k] = bb_cl.CreateKernel(device->program, KERNEL_NAMES[k].kernel, &code);
        BB_TRY(bb_opencl_status(code, "clCreateKernel"));
        size_t limit;
        code = bb_cl.GetKernelWorkGroupInfo(queue->kernels[k], device->id, CL_KERNEL_WORK_GROUP_SIZE, sizeof limit,
                                            &limit, NULL);
        BB_TRY(bb_opencl_status(code, "clGetKernelWorkGroupInfo"));
        if (limit < group_size(device, k) && !bb_understates_group_limit(device))
            return BB_FAIL(BB_ERROR_DEVICE, "kernel %s needs work-groups of %zu, and the device allows %zu",
                           KERNEL_NAMES[k].kernel, group_size(device, k), limit);
    }
    return BB_OK;
}

bb_status bb_queue_create(const bb_device *device, bool profile, bb_queue **queue) {
    bb_queue *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->device = device;
    made->profile = profile;
    bb_status status = create_kernels(made);
    if (status != BB_OK)
        bb_queue_free(made);
    *queue = status == BB_OK ? made : NULL;
    return status;
}

void bb_queue_free(bb_queue *queue) {
    if (queue && !bb_opencl_is_inherited()) {
        for (int b = 0; b < BB_BUFFER_TOTAL; b++)
            if (queue->buffers[b])
                bb_cl.ReleaseMemObject(queue->buffers[b]);
        for (int k = 0; k < BB_KERNEL_TOTAL; k++)
            if (queue->kernels[k])
                bb_cl.ReleaseKernel(queue->kernels[k]);
        if (queue->commands)
            bb_cl.ReleaseCommandQueue(queue->commands);
    }
    free(queue);
}

const bb_device *bb_queue_device(const bb_queue *queue) { return queue->device; }

static bool succeeded(bb_queue *queue, cl_int code, const char *call) {
    if (queue->failure == BB_OK)
        queue->failure = bb_opencl_status(code, call);
    return queue->failure == BB_OK;
}

static const char *command_name(bb_kernel kernel) {
    return kernel < BB_KERNEL_TOTAL ? KERNEL_NAMES[kernel].kernel : "a copy";
}

static double seconds_of(cl_event event) {
    cl_ulong start = 0, end = 0;
    bb_cl.GetEventProfilingInfo(event, CL_PROFILING_COMMAND_START, sizeof start, &start, NULL);
    bb_cl.GetEventProfilingInfo(event, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL);
    return 1e-9 * (double)(end - start);
}

static void finish(bb_queue *queue) {
    if (!succeeded(queue, bb_cl.Finish(queue->commands), "clFinish"))
        bb_cl.Finish(queue->commands); /* our memory is about to be freed, so make sure */
    for (size_t i = 0; i < queue->pending_count; i++) {
        const bb_kernel kernel = queue->pending[i].kernel;
        cl_event event = queue->pending[i].event;
        cl_int outcome = CL_COMPLETE;
        succeeded(queue, bb_cl.GetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof outcome, &outcome, NULL),
                  "clGetEventInfo");
        succeeded(queue, BB_MIN(outcome, CL_SUCCESS), command_name(kernel));
        if (queue->profile && kernel < BB_KERNEL_TOTAL)
            queue->seconds[kernel] += seconds_of(event);
        bb_cl.ReleaseEvent(event);
    }
    queue->pending_count = 0;
}

/* Where the next command's event goes. */
static cl_event *next_event(bb_queue *queue) { return &queue->pending[queue->pending_count].event; }

/* Takes the result of queueing that command. */
static bool queued(bb_queue *queue, cl_int code, bb_kernel kernel) {
    queue->pending[queue->pending_count].kernel = kernel;
    queue->pending_count += code == CL_SUCCESS;
    const bool fine = succeeded(queue, code, command_name(kernel));
    if (queue->pending_count == MOST_PENDING) {
        queue->waits++;
        finish(queue);
    }
    return fine;
}

void bb_queue_reserve(bb_queue *queue, bb_buffer buffer, size_t size) {
    if (queue->failure != BB_OK || size <= queue->sizes[buffer])
        return;
    const size_t limit = queue->device->max_buffer_bytes;
    if (size > limit) {
        queue->failure = BB_FAIL(BB_ERROR_LIMIT, "a buffer of %zu MB is beyond the device's limit of %zu MB",
                                 size >> 20, limit >> 20);
        return;
    }
    if (queue->buffers[buffer])
        bb_cl.ReleaseMemObject(queue->buffers[buffer]);
    size = BB_MIN(size + BB_MIN(size / 2, (size_t)4 << 20), limit); /* so that a slowly growing need settles */
    cl_int code;
    queue->buffers[buffer] = bb_cl.CreateBuffer(queue->device->context, CL_MEM_READ_WRITE, size, NULL, &code);
    queue->sizes[buffer] = succeeded(queue, code, "clCreateBuffer") ? size : 0;
}

void bb_queue_write(bb_queue *queue, bb_buffer buffer, const void *data, size_t size) {
    bb_queue_reserve(queue, buffer, BB_MAX(size, (size_t)1));
    if (queue->failure == BB_OK && size)
        queued(queue,
               bb_cl.EnqueueWriteBuffer(queue->commands, queue->buffers[buffer], CL_FALSE, 0, size, data, 0, NULL,
                                        next_event(queue)),
               BB_KERNEL_TOTAL);
}

void bb_queue_read_from(bb_queue *queue, bb_buffer buffer, size_t offset, void *data, size_t size) {
    if (queue->failure == BB_OK && size)
        queued(queue,
               bb_cl.EnqueueReadBuffer(queue->commands, queue->buffers[buffer], CL_FALSE, offset, size, data, 0, NULL,
                                       next_event(queue)),
               BB_KERNEL_TOTAL);
}

static void give_back(bb_queue *queue) {
    if (queue->buffers[BB_BUFFER_BORROWED])
        bb_cl.ReleaseMemObject(queue->buffers[BB_BUFFER_BORROWED]);
    queue->buffers[BB_BUFFER_BORROWED] = NULL;
}

void bb_queue_borrow(bb_queue *queue, const void *data, size_t size) {
    give_back(queue);
    if (queue->failure != BB_OK)
        return;
    cl_int code;
    queue->buffers[BB_BUFFER_BORROWED] =
        bb_cl.CreateBuffer(queue->device->context, CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR, size, (void *)data, &code);
    succeeded(queue, code, "clCreateBuffer");
}

void *bb_queue_map(bb_queue *queue, bb_buffer buffer, size_t size) {
    if (queue->failure != BB_OK)
        return NULL;
    cl_int code;
    queue->waits++;
    void *mapped = bb_cl.EnqueueMapBuffer(queue->commands, queue->buffers[buffer], CL_TRUE,
                                          CL_MAP_WRITE_INVALIDATE_REGION, 0, size, 0, NULL, NULL, &code);
    return succeeded(queue, code, "clEnqueueMapBuffer") ? mapped : NULL;
}

void bb_queue_unmap(bb_queue *queue, bb_buffer buffer, void *mapped) {
    const cl_int code =
        bb_cl.EnqueueUnmapMemObject(queue->commands, queue->buffers[buffer], mapped, 0, NULL, next_event(queue));
    if (!queued(queue, code, BB_KERNEL_TOTAL))
        queue->sizes[buffer] = 0; /* it may still be mapped, so the next use replaces it */
}

void bb_queue_launch(bb_queue *queue, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                     size_t count) {
    for (cl_uint i = 0; i < count && queue->failure == BB_OK; i++) {
        const bb_argument *argument = &arguments[i];
        const void *value = argument->value ? argument->value : &queue->buffers[argument->buffer];
        succeeded(
            queue,
            bb_cl.SetKernelArg(queue->kernels[kernel], i, argument->value ? argument->size : sizeof(cl_mem), value),
            "clSetKernelArg");
    }
    if (queue->failure != BB_OK || across == 0 || down == 0)
        return;
    const size_t local[] = {group_size(queue->device, kernel), 1}, global[] = {across * local[0], down};
    static atomic_bool launched[2][BB_KERNEL_TOTAL]; /* in this process, by shape */
    queue->compiling |=
        bb_caches_itself(queue->device) && !atomic_exchange(&launched[queue->device->cpu_shape][kernel], true);
    queued(queue,
           bb_cl.EnqueueNDRangeKernel(queue->commands, queue->kernels[kernel], 2, NULL, global, local, 0, NULL,
                                      next_event(queue)),
           kernel);
}

bb_status bb_queue_wait(bb_queue *queue) {
    queue->waits += queue->pending_count > 0;
    if (queue->pending_count > 0 || queue->failure != BB_OK)
        finish(queue);
    give_back(queue);
    if (queue->compiling)
        bb_pocl_cache_seal();
    queue->compiling = false;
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
    return bb_divide_up(count, queue->device->cpu_shape ? CPU_LANES : group_size(queue->device, kernel));
}

size_t bb_product_groups(const bb_queue *queue, size_t rows) {
    return bb_divide_up(rows, queue->device->cpu_shape ? CPU_PRODUCT_ROWS : GPU_PRODUCT_ROWS);
}
