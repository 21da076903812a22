/* The OpenCL functions, looked up at run time so that the library loads on a machine with no driver. */
#pragma once

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdbool.h>

#include "base/error.h"

/* clang-format off */
#define BB_OPENCL_FUNCTIONS(X) \
    X(GetPlatformIDs) X(GetPlatformInfo) X(GetDeviceIDs) X(GetDeviceInfo) X(CreateContext) X(ReleaseContext) \
    X(CreateProgramWithSource) X(CreateProgramWithBinary) X(BuildProgram) X(GetProgramInfo) X(GetProgramBuildInfo) \
    X(ReleaseProgram) X(CreateKernel) X(GetKernelWorkGroupInfo) X(SetKernelArg) X(ReleaseKernel) \
    X(CreateCommandQueue) X(Flush) X(WaitForEvents) X(Finish) X(ReleaseCommandQueue) X(CreateBuffer) X(ReleaseMemObject) X(EnqueueWriteBuffer) \
    X(EnqueueReadBuffer) X(EnqueueMapBuffer) X(EnqueueUnmapMemObject) X(EnqueueNDRangeKernel) \
    X(GetEventInfo) X(GetEventProfilingInfo) X(ReleaseEvent)
/* clang-format on */

typedef struct {
#define BB_DECLARE(name) __typeof__(cl##name) *(name);
    BB_OPENCL_FUNCTIONS(BB_DECLARE)
#undef BB_DECLARE
} bb_opencl;

extern bb_opencl bb_cl;

enum { BB_MAX_PLATFORMS = 16 };

#define BB_INSTALL_ADVICE "`blobboards doctor` says which driver to install."

/* Fills bb_cl. Fails if there is no loader, or as bb_opencl_check_process does. Calls must take turns. */
bb_status bb_opencl_load(void);

/* True only if it is certain, without loading a driver: they take 65 MB and a tenth of a second to say so themselves.
 */
bool bb_opencl_cannot_have_gpu(void);

/* Whether the user has named the library to load. */
bool bb_opencl_is_named(void);

/* A driver's threads do not survive a fork, so a child that used what its parent opened would hang. */
bool bb_opencl_is_inherited(void);
bb_status bb_opencl_check_process(void);

/* Turns the result of `call` into a status. */
bb_status bb_opencl_status(cl_int code, const char *call);
