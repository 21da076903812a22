#include "device/opencl/listing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numbers.h"
#include "device/opencl/quirks.h"

enum { LONGEST_TEXT = 1024 };
enum { CPU_SHAPE_LOCAL_BYTES = 128 << 10 }; /* what its tiles need */
enum { DISCRETE, INTEGRATED, OTHER, RANKS };

static void copy_device_text(cl_device_id id, cl_device_info field, char *text, size_t capacity) {
    char whole[LONGEST_TEXT] = "";
    bb_cl.GetDeviceInfo(id, field, sizeof whole - 1, whole, NULL);
    snprintf(text, capacity, "%.*s", (int)capacity - 1, whole);
}

/* Returns the device's rank, or RANKS if it does not answer. */
static int describe(cl_platform_id platform, cl_device_id id, bb_device *device) {
    cl_device_type type;
    cl_bool shares_memory;
    cl_ulong max_buffer, local_bytes;
    if (bb_cl.GetDeviceInfo(id, CL_DEVICE_TYPE, sizeof type, &type, NULL) != CL_SUCCESS ||
        bb_cl.GetDeviceInfo(id, CL_DEVICE_HOST_UNIFIED_MEMORY, sizeof shares_memory, &shares_memory, NULL) !=
            CL_SUCCESS ||
        bb_cl.GetDeviceInfo(id, CL_DEVICE_LOCAL_MEM_SIZE, sizeof local_bytes, &local_bytes, NULL) != CL_SUCCESS ||
        bb_cl.GetDeviceInfo(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof max_buffer, &max_buffer, NULL) != CL_SUCCESS)
        return RANKS;
    *device = (bb_device){.id = id, .max_buffer_bytes = (size_t)BB_MIN(max_buffer, (cl_ulong)INT32_MAX)};
    device->info.is_gpu = (type & CL_DEVICE_TYPE_GPU) != 0;
    device->cpu_shape = !device->info.is_gpu && local_bytes >= CPU_SHAPE_LOCAL_BYTES;
    copy_device_text(id, CL_DEVICE_NAME, device->info.name, sizeof device->info.name);
    copy_device_text(id, CL_DRIVER_VERSION, device->info.driver, sizeof device->info.driver);
    bb_cl.GetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof device->info.platform - 1, device->info.platform, NULL);
    if (!device->info.is_gpu || bb_poses_as_gpu(device))
        return OTHER;
    return shares_memory ? INTEGRATED : DISCRETE;
}

bb_status bb_list_devices(bb_device devices[BB_MAX_DEVICES], size_t *count) {
    *count = 0;
    BB_TRY(bb_opencl_load());
    cl_platform_id platforms[BB_MAX_PLATFORMS];
    cl_uint platform_count = 0;
    if (bb_cl.GetPlatformIDs(BB_MAX_PLATFORMS, platforms, &platform_count) != CL_SUCCESS)
        return BB_OK; /* a loader with no driver reports an error */
    int ranks[BB_MAX_DEVICES];
    for (cl_uint p = 0; p < BB_MIN(platform_count, (cl_uint)BB_MAX_PLATFORMS); p++) {
        cl_device_id ids[BB_MAX_DEVICES];
        cl_uint id_count = 0;
        if (bb_cl.GetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, BB_MAX_DEVICES, ids, &id_count) != CL_SUCCESS)
            continue;
        for (cl_uint d = 0; d < BB_MIN(id_count, (cl_uint)BB_MAX_DEVICES) && *count < BB_MAX_DEVICES; d++) {
            bb_device device;
            const int rank = describe(platforms[p], ids[d], &device);
            if (rank == RANKS)
                continue;
            size_t slot = (*count)++;
            for (; slot > 0 && ranks[slot - 1] > rank; slot--) {
                devices[slot] = devices[slot - 1];
                ranks[slot] = ranks[slot - 1];
            }
            devices[slot] = device;
            ranks[slot] = rank;
        }
    }
    return BB_OK;
}

static bool contains(const char *text, const char *part) {
    for (; *text; text++)
        if (strncasecmp(text, part, strlen(part)) == 0)
            return true;
    return false;
}

bool bb_device_matches(const bb_device *device, size_t index, const char *wish) {
    if (!wish || !*wish)
        return true;
    if (strspn(wish, "0123456789") == strlen(wish) && strlen(wish) <= 2) /* "4090" is part of a name */
        return strtoul(wish, NULL, 10) == index;
    if (strcasecmp(wish, "gpu") == 0 || strcasecmp(wish, "cpu") == 0)
        return device->info.is_gpu == (strcasecmp(wish, "gpu") == 0);
    return contains(device->info.name, wish) || contains(device->info.platform, wish);
}
