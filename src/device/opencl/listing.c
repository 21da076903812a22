#include "device/opencl/listing.h"

#include <stdio.h>

#include "base/numbers.h"
#include "device/backend.h"
#include "device/opencl/quirks.h"

enum { LONGEST_TEXT = 1024 };
enum { NO_PLATFORM = -1001 };               /* a loader's answer when there is no driver */
enum { CPU_SHAPE_LOCAL_BYTES = 128 << 10 }; /* what its tiles need */
enum { DISCRETE, INTEGRATED, OTHER };

static void copy_device_text(cl_device_id id, cl_device_info field, char *text, size_t capacity) {
    char whole[LONGEST_TEXT] = "";
    bb_cl.GetDeviceInfo(id, field, sizeof whole - 1, whole, NULL);
    snprintf(text, capacity, "%.*s", (int)capacity - 1, whole);
}

/* `device` comes with its platform's name. */
static bb_status describe(cl_device_id id, bb_device *device, int *rank) {
    cl_device_type type = 0;
    cl_bool shares_memory = false;
    cl_ulong max_buffer = 0, local_bytes = 0;
    copy_device_text(id, CL_DEVICE_NAME, device->info.name, sizeof device->info.name);
    copy_device_text(id, CL_DRIVER_VERSION, device->info.driver, sizeof device->info.driver);
#define ASK(field, value) \
    BB_TRY(bb_opencl_status(bb_cl.GetDeviceInfo(id, field, sizeof(value), &(value), NULL), "clGetDeviceInfo"))
    ASK(CL_DEVICE_TYPE, type);
    ASK(CL_DEVICE_HOST_UNIFIED_MEMORY, shares_memory);
    ASK(CL_DEVICE_LOCAL_MEM_SIZE, local_bytes);
    ASK(CL_DEVICE_MAX_MEM_ALLOC_SIZE, max_buffer);
    device->id = id;
    device->max_buffer_bytes = (size_t)BB_MIN(max_buffer, (cl_ulong)INT32_MAX);
    device->info.is_gpu = (type & CL_DEVICE_TYPE_GPU) != 0;
    device->cpu_shape = !device->info.is_gpu && local_bytes >= CPU_SHAPE_LOCAL_BYTES;
    device->preferred = device->info.is_gpu && !bb_poses_as_gpu(device);
    *rank = !device->preferred ? OTHER : shares_memory ? INTEGRATED : DISCRETE;
    return BB_OK;
}

static void list_platform(cl_platform_id platform, bb_device *devices, int *ranks, size_t *count,
                          bb_device_failures *failures) {
    bb_device unnamed = {.info.name = "an OpenCL driver", .backend = &bb_opencl_backend};
    bb_cl.GetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof unnamed.info.platform - 1, unnamed.info.platform, NULL);
    cl_device_id ids[BB_MAX_DEVICES];
    cl_uint id_count = 0;
    const cl_int code = bb_cl.GetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, BB_MAX_DEVICES, ids, &id_count);
    if (code != CL_DEVICE_NOT_FOUND && bb_opencl_status(code, "clGetDeviceIDs") != BB_OK)
        bb_note_failure(failures, &unnamed.info);
    for (cl_uint d = 0; code == CL_SUCCESS && d < BB_MIN(id_count, (cl_uint)BB_MAX_DEVICES) && *count < BB_MAX_DEVICES;
         d++) {
        bb_device device = unnamed;
        int rank;
        if (describe(ids[d], &device, &rank) != BB_OK) {
            bb_note_failure(failures, &device.info);
            continue;
        }
        size_t slot = (*count)++;
        for (; slot > 0 && ranks[slot - 1] > rank; slot--) {
            devices[slot] = devices[slot - 1];
            ranks[slot] = ranks[slot - 1];
        }
        devices[slot] = device;
        ranks[slot] = rank;
    }
}

bb_status bb_list_opencl_devices(bb_device devices[BB_MAX_DEVICES], size_t *count, bb_device_failures *failures) {
    static bb_device_info best_gpu; /* of the last listing, which may have been the parent process's */
    *count = 0;
    const bb_status status = bb_opencl_load();
    if (status != BB_OK) {
        if (best_gpu.is_gpu)
            bb_note_failure(failures, &best_gpu);
        return status;
    }
    cl_platform_id platforms[BB_MAX_PLATFORMS];
    cl_uint platform_count = 0;
    const cl_int code = bb_cl.GetPlatformIDs(BB_MAX_PLATFORMS, platforms, &platform_count);
    if (code != NO_PLATFORM && bb_opencl_status(code, "clGetPlatformIDs") != BB_OK)
        bb_note_failure(failures, &(bb_device_info){.name = "the loader", .platform = "OpenCL"});
    int ranks[BB_MAX_DEVICES];
    for (cl_uint p = 0; code == CL_SUCCESS && p < BB_MIN(platform_count, (cl_uint)BB_MAX_PLATFORMS); p++)
        list_platform(platforms[p], devices, ranks, count, failures);
    if (*count > 0 && devices[0].preferred)
        best_gpu = devices[0].info;
    return BB_OK;
}
