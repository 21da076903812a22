/* An OpenCL device's queue. */
#include <string.h>

#include "base/numbers.h"
#include "device/backend.h"
#include "device/opencl/pocl_cache.h"
#include "device/opencl/program.h"
#include "device/opencl/quirks.h"
#include "device/opencl/staging.h"

enum { MOST_PENDING = 1024 };

typedef struct {
    bb_queue common;
    cl_command_queue commands;
    cl_kernel kernels[BB_KERNEL_TOTAL];
    cl_mem buffers[BB_BUFFER_TOTAL];
    bb_staging staging;
    bool compiling; /* whether a kernel has had its first launch since the last wait */

    /* Commands since the last wait. A GPU that is reset fails them, and may still let clFinish succeed. */
    struct {
        bb_kernel kernel; /* BB_KERNEL_TOTAL for a copy */
        cl_event event;
        void *destination; /* of a read that goes through the staging memory, or else NULL */
        const void *staged;
        size_t size;
    } pending[MOST_PENDING];
    size_t pending_count;
} opencl_queue;

static bb_status prepare(bb_device *device) {
    cl_int code;
    device->context = bb_cl.CreateContext(NULL, 1, &device->id, NULL, NULL, &code);
    BB_TRY(bb_opencl_status(code, "clCreateContext"));
    return bb_program_build(device);
}

static void release(bb_device *device) {
    if (device->program && !bb_opencl_is_inherited())
        bb_cl.ReleaseProgram(device->program);
    if (device->context && !bb_opencl_is_inherited())
        bb_cl.ReleaseContext(device->context);
}

static bb_status open_queue(bb_queue *common) {
    opencl_queue *queue = (opencl_queue *)common;
    const bb_device *device = common->device;
    cl_int code;
    queue->commands =
        bb_cl.CreateCommandQueue(device->context, device->id, common->profile ? CL_QUEUE_PROFILING_ENABLE : 0, &code);
    BB_TRY(bb_opencl_status(code, "clCreateCommandQueue"));
    for (int k = 0; k < BB_KERNEL_TOTAL; k++) {
        queue->kernels[k] = bb_cl.CreateKernel(device->program, bb_kernel_name(k), &code);
        BB_TRY(bb_opencl_status(code, "clCreateKernel"));
        size_t limit;
        code = bb_cl.GetKernelWorkGroupInfo(queue->kernels[k], device->id, CL_KERNEL_WORK_GROUP_SIZE, sizeof limit,
                                            &limit, NULL);
        BB_TRY(bb_opencl_status(code, "clGetKernelWorkGroupInfo"));
        if (limit < bb_group_size(device, k) && !bb_understates_group_limit(device))
            return BB_FAIL(BB_ERROR_DEVICE, "kernel %s needs work-groups of %zu, and the device allows %zu",
                           bb_kernel_name(k), bb_group_size(device, k), limit);
    }
    return BB_OK;
}

static void drop_buffer(opencl_queue *queue, bb_buffer buffer) {
    if (queue->buffers[buffer])
        bb_cl.ReleaseMemObject(queue->buffers[buffer]);
    queue->buffers[buffer] = NULL;
}

static void close_queue(bb_queue *common) {
    opencl_queue *queue = (opencl_queue *)common;
    if (bb_opencl_is_inherited())
        return;
    bb_staging_close(&queue->staging, queue->commands);
    for (int b = 0; b < BB_BUFFER_TOTAL; b++)
        drop_buffer(queue, b);
    for (int k = 0; k < BB_KERNEL_TOTAL; k++)
        if (queue->kernels[k])
            bb_cl.ReleaseKernel(queue->kernels[k]);
    if (queue->commands)
        bb_cl.ReleaseCommandQueue(queue->commands);
}

static bool succeeded(opencl_queue *queue, cl_int code, const char *call) {
    if (queue->common.failure == BB_OK)
        queue->common.failure = bb_opencl_status(code, call);
    return queue->common.failure == BB_OK;
}

static const char *command_name(bb_kernel kernel) {
    return kernel < BB_KERNEL_TOTAL ? bb_kernel_name(kernel) : "a copy";
}

static double seconds_of(cl_event event) {
    cl_ulong start = 0, end = 0;
    bb_cl.GetEventProfilingInfo(event, CL_PROFILING_COMMAND_START, sizeof start, &start, NULL);
    bb_cl.GetEventProfilingInfo(event, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL);
    return 1e-9 * (double)(end - start);
}

static void await_pending(opencl_queue *queue) {
    if (queue->pending_count > 0) /* Mesa 22's clFinish does not wait for what has been flushed */
        bb_cl.WaitForEvents(1, &queue->pending[queue->pending_count - 1].event);
    if (!succeeded(queue, bb_cl.Finish(queue->commands), "clFinish"))
        bb_cl.Finish(queue->commands); /* our memory is about to be freed, so make sure */
    for (size_t i = 0; i < queue->pending_count; i++) {
        const bb_kernel kernel = queue->pending[i].kernel;
        cl_event event = queue->pending[i].event;
        cl_int outcome = CL_COMPLETE;
        succeeded(queue, bb_cl.GetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof outcome, &outcome, NULL),
                  "clGetEventInfo");
        succeeded(queue, BB_MIN(outcome, CL_SUCCESS), command_name(kernel));
        if (queue->common.profile && kernel < BB_KERNEL_TOTAL)
            queue->common.seconds[kernel] += seconds_of(event);
        bb_cl.ReleaseEvent(event);
        if (queue->pending[i].destination && queue->common.failure == BB_OK)
            memcpy(queue->pending[i].destination, queue->pending[i].staged, queue->pending[i].size);
        queue->pending[i].destination = NULL;
    }
    queue->pending_count = 0;
}

/* Where the next command's event goes. */
static cl_event *next_event(opencl_queue *queue) { return &queue->pending[queue->pending_count].event; }

/* Takes the result of queueing that command. */
static bool queued(opencl_queue *queue, cl_int code, bb_kernel kernel) {
    queue->pending[queue->pending_count].kernel = kernel;
    if (code == CL_SUCCESS)
        queue->pending_count++;
    else
        queue->pending[queue->pending_count].destination = NULL;
    const bool fine = succeeded(queue, code, command_name(kernel));
    if (queue->pending_count == MOST_PENDING) {
        queue->common.waits++;
        await_pending(queue);
    }
    return fine;
}

static void replace_buffer(opencl_queue *queue, bb_buffer buffer, cl_mem_flags flags, size_t size, const void *host) {
    cl_int code;
    drop_buffer(queue, buffer);
    queue->buffers[buffer] = bb_cl.CreateBuffer(queue->common.device->context, flags, size, (void *)host, &code);
    succeeded(queue, code, "clCreateBuffer");
}

static void allocate(bb_queue *common, bb_buffer buffer, size_t size) {
    replace_buffer((opencl_queue *)common, buffer, CL_MEM_READ_WRITE, size, NULL);
}

/* A CPU's driver copies from any memory at once. */
static void *stage(opencl_queue *queue, size_t size) {
    return queue->common.device->info.is_gpu ? bb_staging_take(&queue->staging, size) : NULL;
}

static void write_buffer(bb_queue *common, bb_buffer buffer, const void *data, size_t size) {
    opencl_queue *queue = (opencl_queue *)common;
    void *staged = stage(queue, size);
    queued(queue,
           bb_cl.EnqueueWriteBuffer(queue->commands, queue->buffers[buffer], CL_FALSE, 0, size,
                                    staged ? memcpy(staged, data, size) : data, 0, NULL, next_event(queue)),
           BB_KERNEL_TOTAL);
}

/* A GPU's driver would pin and map new memory for each frame, which costs more than a copy into a buffer that is kept.
 */
static void borrow(bb_queue *common, const void *data, size_t size) {
    if (common->device->info.is_gpu)
        bb_queue_write(common, BB_BUFFER_BORROWED, data, size);
    else
        replace_buffer((opencl_queue *)common, BB_BUFFER_BORROWED,
                       CL_MEM_READ_ONLY | CL_MEM_HOST_NO_ACCESS | CL_MEM_USE_HOST_PTR, size, data);
}

/* A read ends a stage's commands, so the device is then set going while the host goes on. */
static void read_buffer(bb_queue *common, bb_buffer buffer, size_t offset, void *data, size_t size) {
    opencl_queue *queue = (opencl_queue *)common;
    void *staged = stage(queue, size);
    queue->pending[queue->pending_count].destination = staged ? data : NULL;
    queue->pending[queue->pending_count].staged = staged, queue->pending[queue->pending_count].size = size;
    if (queued(queue,
               bb_cl.EnqueueReadBuffer(queue->commands, queue->buffers[buffer], CL_FALSE, offset, size,
                                       staged ? staged : data, 0, NULL, next_event(queue)),
               BB_KERNEL_TOTAL))
        succeeded(queue, bb_cl.Flush(queue->commands), "clFlush");
}

static void *map(bb_queue *common, bb_buffer buffer, size_t size) {
    opencl_queue *queue = (opencl_queue *)common;
    cl_int code;
    void *mapped = bb_cl.EnqueueMapBuffer(queue->commands, queue->buffers[buffer], CL_TRUE,
                                          CL_MAP_WRITE_INVALIDATE_REGION, 0, size, 0, NULL, NULL, &code);
    return succeeded(queue, code, "clEnqueueMapBuffer") ? mapped : NULL;
}

static void unmap(bb_queue *common, bb_buffer buffer, void *mapped) {
    opencl_queue *queue = (opencl_queue *)common;
    const cl_int code =
        bb_cl.EnqueueUnmapMemObject(queue->commands, queue->buffers[buffer], mapped, 0, NULL, next_event(queue));
    if (!queued(queue, code, BB_KERNEL_TOTAL))
        common->sizes[buffer] = 0; /* it may still be mapped, so the next use replaces it */
}

static void launch(bb_queue *common, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                   size_t count) {
    opencl_queue *queue = (opencl_queue *)common;
    for (cl_uint i = 0; i < count; i++) {
        const bb_argument *argument = &arguments[i];
        const void *value = argument->value ? argument->value : &queue->buffers[argument->buffer];
        const size_t size = argument->value ? argument->size : sizeof(cl_mem);
        if (!succeeded(queue, bb_cl.SetKernelArg(queue->kernels[kernel], i, size, value), "clSetKernelArg"))
            return;
    }
    const size_t local[] = {bb_group_size(common->device, kernel), 1}, global[] = {across * local[0], down};
    static atomic_bool launched[2][BB_KERNEL_TOTAL]; /* in this process, by shape */
    queue->compiling |=
        bb_caches_itself(common->device) && !atomic_exchange(&launched[common->device->cpu_shape][kernel], true);
    queued(queue,
           bb_cl.EnqueueNDRangeKernel(queue->commands, queue->kernels[kernel], 2, NULL, global, local, 0, NULL,
                                      next_event(queue)),
           kernel);
}

static void finish(bb_queue *common) {
    opencl_queue *queue = (opencl_queue *)common;
    if (queue->pending_count > 0 || common->failure != BB_OK)
        await_pending(queue);
    if (common->device->info.is_gpu)
        bb_staging_reset(&queue->staging, common->device->context, queue->commands);
    else
        drop_buffer(queue, BB_BUFFER_BORROWED);
    if (queue->compiling)
        bb_pocl_cache_seal();
    queue->compiling = false;
}

const bb_backend bb_opencl_backend = {.prepare = prepare,
                                      .release = release,
                                      .check_process = bb_opencl_check_process,
                                      .queue_bytes = sizeof(opencl_queue),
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
