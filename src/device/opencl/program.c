#include "device/opencl/program.h"

#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "device/cache_folder.h"
#include "device/opencl/quirks.h"
#include "io/binary.h"

static const bb_binary_format CACHE_FORMAT = {"BBKERNEL", "kernel cache", 1};

/* Warnings are off because some compilers print them. */
static const char *build_options(const bb_device *device) {
    return device->cpu_shape ? "-cl-std=CL1.2 -w -cl-denorms-are-zero -DCPU_SHAPE=1"
                             : "-cl-std=CL1.2 -w -cl-denorms-are-zero -DCPU_SHAPE=0";
}

static bool build_from_cache(bb_arena *arena, bb_device *device, const char *path) {
    bb_bytes file;
    bb_reader binary;
    if (bb_file_read(arena, path, BB_MAX_BINARY_FILE_MB, &file) != BB_OK ||
        bb_reader_open(&CACHE_FORMAT, file, &binary) != BB_OK)
        return false;
    cl_program program = bb_cl.CreateProgramWithBinary(device->context, 1, &device->id, &binary.rest.size,
                                                       &binary.rest.data, NULL, NULL);
    if (program && bb_cl.BuildProgram(program, 1, &device->id, build_options(device), NULL, NULL) == CL_SUCCESS)
        device->program = program;
    else if (program)
        bb_cl.ReleaseProgram(program);
    return device->program != NULL;
}

static void store_in_cache(bb_arena *arena, const bb_device *device, const char *path) {
    size_t size = 0;
    if (bb_cl.GetProgramInfo(device->program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL) != CL_SUCCESS || !size)
        return;
    unsigned char *binary = bb_arena_allocate(arena, size, 1);
    if (!binary ||
        bb_cl.GetProgramInfo(device->program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL) != CL_SUCCESS)
        return;
    bb_writer writer = bb_writer_open(&CACHE_FORMAT);
    bb_writer_put(&writer, binary, size);
    bb_writer_save(&writer, path);
}

static bb_status build_from_source(bb_arena *arena, bb_device *device) {
    const char *source = (const char *)bb_kernel_source;
    cl_int code;
    device->program = bb_cl.CreateProgramWithSource(device->context, 1, &source, &bb_kernel_source_size, &code);
    BB_TRY(bb_opencl_status(code, "clCreateProgramWithSource"));
    code = bb_cl.BuildProgram(device->program, 1, &device->id, build_options(device), NULL, NULL);
    if (code == CL_SUCCESS)
        return BB_OK;
    size_t size = 0;
    char *log;
    bb_cl.GetProgramBuildInfo(device->program, device->id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
    BB_NEW(arena, log, size + 1);
    bb_cl.GetProgramBuildInfo(device->program, device->id, CL_PROGRAM_BUILD_LOG, size, log, NULL);
    const char *shown = strstr(log, "error") ? strstr(log, "error") : log; /* NVIDIA's warnings would crowd it out */
    while (shown > log && shown[-1] != '\n')
        shown--;
    if (!shown[strspn(shown, " \r\n")])
        shown = bb_loads_its_compiler(device) ? "the log is empty, as it is when the driver cannot load "
                                                "libnvidia-nvvm.so.4 or libnvidia-ptxjitcompiler.so.1"
                                              : "the log is empty";
    return BB_FAIL(BB_ERROR_DEVICE, "the kernels do not build (OpenCL error %d): %.1400s", code, shown);
}

bb_status bb_program_build(bb_device *device) {
    bb_arena arena = {0};
    char path[BB_PATH_BYTES];
    const bool cached = !bb_caches_itself(device) && bb_cache_path(bb_hash(bb_device_key(device), build_options(device),
                                                                           strlen(build_options(device))),
                                                                   ".bin", path);
    bb_status status = BB_OK;
    if (!cached || !build_from_cache(&arena, device, path)) {
        status = build_from_source(&arena, device);
        if (status == BB_OK && cached)
            store_in_cache(&arena, device, path);
    }
    bb_arena_free(&arena);
    return status;
}
