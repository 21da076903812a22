/* The known-answer test names any kernel that does not do its work. */
#include <string.h>

#include "support.h"

#define NAME(kernel) #kernel,
static const char *const KERNELS[] = {BB_KERNELS(NAME)};

static bb_opencl real;
static const char *broken_name;
static cl_kernel broken;
static cl_context latest; /* a device that fails gets a new one */

static cl_kernel create_kernel(cl_program program, const char *name, cl_int *code) {
    cl_kernel kernel = real.CreateKernel(program, name, code);
    broken = strcmp(name, broken_name) == 0 ? kernel : kernel == broken ? NULL : broken;
    return kernel;
}

/* Buffers start as zeros, so that no earlier run's answer is left in them. */
static cl_mem create_buffer(cl_context context, cl_mem_flags flags, size_t size, void *host, cl_int *code) {
    void *zeros = calloc(size, 1);
    cl_mem buffer =
        real.CreateBuffer(context, host ? flags : flags | CL_MEM_COPY_HOST_PTR, size, host ? host : zeros, code);
    free(zeros);
    latest = context;
    return buffer;
}

/* A harmless write takes the broken kernel's place, and gives it an event. */
static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset, const size_t *global,
                     const size_t *local, cl_uint count, const cl_event *events, cl_event *event) {
    if (kernel != broken)
        return real.EnqueueNDRangeKernel(queue, kernel, axes, offset, global, local, count, events, event);
    cl_mem spare = real.CreateBuffer(latest, CL_MEM_READ_WRITE, 1, NULL, NULL);
    const cl_int code = real.EnqueueWriteBuffer(queue, spare, CL_TRUE, 0, 1, "", count, events, event);
    real.ReleaseMemObject(spare);
    return code;
}

int main(void) {
    CHECK_OK(bb_device_test("cpu"));
    if (!opencl_device())
        return 0;
    CHECK_OK(bb_device_test(opencl_device()));
    putenv("BLOBBOARDS_CACHE_DIR=selftest-cache"); /* the verdicts that follow must reach no other program */
    real = bb_cl;
    bb_cl.CreateKernel = create_kernel, bb_cl.CreateBuffer = create_buffer, bb_cl.EnqueueNDRangeKernel = launch;
    for (size_t k = 0; k < BB_LENGTH(KERNELS); k++) {
        char expected[64];
        snprintf(expected, sizeof expected, "kernel %s gives a wrong answer", broken_name = KERNELS[k]);
        CHECK(bb_device_test(opencl_device()) == BB_ERROR_NO_DEVICE && strstr(bb_last_error(), expected));
        CHECK(strstr(bb_last_error(), ", not within "));
        CHECK(strcmp(broken_name, "pattern_step") != 0 || strstr(bb_last_error(), "so does pattern_centres"));
    }
    bb_cl = real;
    CHECK_OK(bb_device_test(opencl_device()));
}
