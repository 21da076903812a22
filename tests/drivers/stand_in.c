/* An OpenCL loader that shows the real one's device as a GPU, with the fault that $FAULT names. It is linked to the
 * real loader, which provides every other call.
 *
 *   the name of a call   that call always gives -6, as AMD's driver does on a GPU that it cannot use
 *   pinning              no memory can be pinned
 *   reset                a command is aborted, and its context is useless from then on
 *   swift                once there is a large buffer, kernels are skipped, so that it wins a timing
 *   warnings, silence    the build fails, with its error after many warnings, or with no log
 *
 * `tally` counts what a real GPU would notice. A wait is overlapped if the host queues another frame's kernels
 * meanwhile. */
#define CL_TARGET_OPENCL_VERSION 120
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_NEXT */
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static cl_context lost;
static bool is_swift;
struct {
    _Atomic long buffers, unpinned_copies, flushes, commands, waits, overlapped_waits;
} tally;
static const char *_Atomic pinned[64][2]; /* the start and end of each mapping */
static _Atomic int pinned_count;

static bool has_fault(const char *name) {
    const char *fault = getenv("FAULT");
    return fault && strcmp(fault, name) == 0;
}

static void *refuse(cl_int *code, cl_int why) {
    if (code)
        *code = why;
    return NULL;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cl_int clGetDeviceIDs(cl_platform_id platform, cl_device_type type, cl_uint room, cl_device_id *ids, cl_uint *count) {
    return has_fault(__func__) ? CL_OUT_OF_HOST_MEMORY : REAL(clGetDeviceIDs)(platform, type, room, ids, count);
}

cl_int clGetDeviceInfo(cl_device_id device, cl_device_info field, size_t room, void *value, size_t *size) {
    const cl_int code = REAL(clGetDeviceInfo)(device, field, room, value, size);
    if (field == CL_DEVICE_TYPE)
        *(cl_device_type *)value = CL_DEVICE_TYPE_GPU;
    if (field == CL_DEVICE_NAME)
        snprintf(value, room, "Stand-in GPU");
    return field != CL_DEVICE_NAME && has_fault(__func__) ? CL_OUT_OF_HOST_MEMORY : code;
}

cl_context clCreateContext(const cl_context_properties *properties, cl_uint count, const cl_device_id *devices,
                           void (*notify)(const char *, const void *, size_t, void *), void *data, cl_int *code) {
    return has_fault(__func__) ? refuse(code, CL_OUT_OF_HOST_MEMORY)
                               : REAL(clCreateContext)(properties, count, devices, notify, data, code);
}

/* It is kept, so that no new context gets its address. */
cl_int clReleaseContext(cl_context context) { return context == lost ? CL_SUCCESS : REAL(clReleaseContext)(context); }

cl_command_queue clCreateCommandQueue(cl_context context, cl_device_id device, cl_bitfield properties, cl_int *code) {
    return has_fault(__func__) || context == lost ? refuse(code, CL_OUT_OF_HOST_MEMORY)
                                                  : REAL(clCreateCommandQueue)(context, device, properties, code);
}

cl_kernel clCreateKernel(cl_program program, const char *name, cl_int *code) {
    return has_fault(__func__) ? refuse(code, CL_OUT_OF_HOST_MEMORY) : REAL(clCreateKernel)(program, name, code);
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host, cl_int *code) {
    const bool unpinned = has_fault("pinning") && flags & (CL_MEM_USE_HOST_PTR | CL_MEM_ALLOC_HOST_PTR);
    tally.buffers++;
    is_swift |= has_fault("swift") && size > 1 << 21;
    return has_fault(__func__) || unpinned ? refuse(code, CL_OUT_OF_HOST_MEMORY)
                                           : REAL(clCreateBuffer)(context, flags, size, host, code);
}

cl_int clGetEventInfo(cl_event event, cl_event_info field, size_t room, void *value, size_t *size) {
    cl_context context;
    REAL(clGetEventInfo)(event, CL_EVENT_CONTEXT, sizeof(cl_context), &context, NULL);
    lost = !lost && has_fault("reset") ? context : lost;
    const cl_int code = REAL(clGetEventInfo)(event, field, room, value, size);
    if (context == lost)
        *(cl_int *)value = CL_OUT_OF_RESOURCES;
    return code;
}

cl_int clBuildProgram(cl_program program, cl_uint count, const cl_device_id *devices, const char *options,
                      void (*notify)(cl_program, void *), void *data) {
    return has_fault("warnings") || has_fault("silence")
               ? CL_BUILD_PROGRAM_FAILURE
               : REAL(clBuildProgram)(program, count, devices, options, notify, data);
}

cl_int clGetProgramBuildInfo(cl_program program, cl_device_id device, cl_uint field, size_t room, void *log,
                             size_t *size) {
    (void)program, (void)device, (void)field;
    const int length = has_fault("warnings") ? snprintf(log, room, "%2000s\n<kernel>:1: error: the cause", "warning")
                                             : snprintf(log, room, "%s", "");
    if (size)
        *size = (size_t)length + 1;
    return CL_SUCCESS;
}

#define WAITS cl_uint count, const cl_event *events, cl_event *event

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset,
                              const size_t *global, const size_t *local, WAITS) {
    tally.commands++;
    return is_swift ? clEnqueueMarkerWithWaitList(queue, count, events, event)
                    : REAL(clEnqueueNDRangeKernel)(queue, kernel, axes, offset, global, local, count, events, event);
}

void *clEnqueueMapBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, cl_map_flags flags, size_t offset,
                         size_t size, WAITS, cl_int *code) {
    char *memory = REAL(clEnqueueMapBuffer)(queue, buffer, blocks, flags, offset, size, count, events, event, code);
    const int slot = pinned_count++ % 64;
    pinned[slot][0] = memory, pinned[slot][1] = memory + size;
    return memory;
}

static void note_copy(const char *memory) {
    bool is_pinned = false;
    for (int slot = 0; slot < 64; slot++)
        is_pinned |= memory >= pinned[slot][0] && memory < pinned[slot][1];
    tally.unpinned_copies += !is_pinned;
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, size_t offset, size_t size,
                           void *memory, WAITS) {
    note_copy(memory);
    return REAL(clEnqueueReadBuffer)(queue, buffer, blocks, offset, size, memory, count, events, event);
}

cl_int clEnqueueWriteBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, size_t offset, size_t size,
                            const void *memory, WAITS) {
    note_copy(memory);
    return REAL(clEnqueueWriteBuffer)(queue, buffer, blocks, offset, size, memory, count, events, event);
}

cl_int clFlush(cl_command_queue queue) {
    tally.flushes++;
    return has_fault(__func__) ? CL_OUT_OF_HOST_MEMORY : REAL(clFlush)(queue);
}

cl_int clWaitForEvents(cl_uint count, const cl_event *events) {
    const long before = tally.commands;
    const cl_int code = REAL(clWaitForEvents)(count, events);
    tally.waits++;
    tally.overlapped_waits += tally.commands > before;
    return code;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
