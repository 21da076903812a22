/* An OpenCL loader that shows the real one's device as a GPU, with the fault that $FAULT names. It is linked to the
 * real loader, which provides every other call.
 *
 *   the name of a call   that call always gives -6, as AMD's driver does on a GPU that it cannot use
 *   pinning              borrowed memory needs CL_MEM_HOST_NO_ACCESS or CL_MEM_HOST_READ_ONLY, as on Intel's
 *   reset                a command is aborted, and its context is useless from then on */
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
    const bool unpinned = has_fault("pinning") && host && !(flags & (CL_MEM_HOST_NO_ACCESS | CL_MEM_HOST_READ_ONLY));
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
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
