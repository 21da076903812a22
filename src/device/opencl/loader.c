#include "device/opencl/loader.h"

#include <CL/cl_icd.h>
#include <stdatomic.h>

#include "base/numbers.h"
#include "device/opencl/pocl_cache.h"
#include "platform/platform.h"

bb_opencl bb_cl;

static _Atomic long owner; /* the process that loaded OpenCL; 0 before that */
static const char LIBRARY_SETTING[] = "BLOBBOARDS_OPENCL_LIBRARY";

static bool bind_loader(void *library) {
    bool whole = library != NULL;
#define LOOK_UP(name) whole = whole && (*(void **)&bb_cl.name = bb_library_symbol(library, "cl" #name)) != NULL;
    BB_OPENCL_FUNCTIONS(LOOK_UP)
    return whole;
}

typedef cl_int (*platform_lister)(cl_uint, cl_platform_id *, cl_uint *);

/* NULL unless the library is a driver. */
static platform_lister lister_of(void *library) {
    void *(*find)(const char *) = NULL;
    platform_lister list = NULL;
    if (library && (*(void **)&find = bb_library_symbol(library, "clGetExtensionFunctionAddress")))
        *(void **)&list = find("clIcdGetPlatformIDsKHR");
    return list;
}

/* A driver needs no loader: each of its objects begins with a pointer to its functions. */
static bool bind_driver(void *library) {
    const platform_lister list = lister_of(library);
    cl_platform_id platform = NULL;
    if (!list || list(1, &platform, NULL) != CL_SUCCESS || !platform)
        return false;
    const cl_icd_dispatch *table = *(const cl_icd_dispatch **)platform;
#define DISPATCH(name) bb_cl.name = table->cl##name;
    BB_OPENCL_FUNCTIONS(DISPATCH)
    bb_cl.GetPlatformIDs = list;
    return true;
}

static cl_uint count_devices(cl_device_type type) {
    cl_platform_id platforms[BB_MAX_PLATFORMS];
    cl_uint count = 0, total = 0;
    bb_cl.GetPlatformIDs(BB_MAX_PLATFORMS, platforms, &count);
    for (cl_uint i = 0; i < BB_MIN(count, (cl_uint)BB_MAX_PLATFORMS); i++) {
        cl_uint devices = 0;
        bb_cl.GetDeviceIDs(platforms[i], type, 0, NULL, &devices);
        total += devices;
    }
    return total;
}

static bb_status load_functions(void) {
    char chosen[BB_PATH_BYTES];
    if (bb_get_setting(LIBRARY_SETTING, chosen)) {
        void *library = bb_library_open(chosen);
        if (!library || !(bind_loader(library) || bind_driver(library)))
            return BB_FAIL(BB_ERROR_NO_DEVICE, "cannot use BLOBBOARDS_OPENCL_LIBRARY: %s",
                           !library             ? bb_library_error()
                           : lister_of(library) ? "it is an OpenCL driver, but finds none of its devices. Has the GPU "
                                                  "been passed into the container?"
                                                : "it is no OpenCL loader or driver");
        return BB_OK;
    }
    /* What the process has already comes first, so that a preloaded tool such as Oclgrind takes effect. */
    bool loaded = bind_loader(bb_library_open(NULL));
    for (const char *const *name = bb_opencl_loaders; *name && !loaded; name++)
        loaded = bind_loader(bb_library_open(*name));
    /* A container is often given NVIDIA's driver without the file that names it to the loader. */
    if ((loaded && count_devices(CL_DEVICE_TYPE_GPU) > 0) ||
        (*bb_nvidia_driver && bind_driver(bb_library_open(bb_nvidia_driver))))
        return BB_OK;
    if ((loaded && count_devices(CL_DEVICE_TYPE_ALL) > 0) || bind_driver(bb_library_from_pip()) || loaded)
        return BB_OK;
    return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device: %s is missing. " BB_INSTALL_ADVICE, bb_opencl_loaders[0]);
}

bool bb_opencl_is_named(void) { return bb_get_setting(LIBRARY_SETTING, (char[BB_PATH_BYTES]){0}); }

bool bb_opencl_cannot_have_gpu(void) {
    /* Each can bring in a driver that the system's folder does not list. */
    static const char *const SETTINGS[] = {LIBRARY_SETTING, "OCL_ICD_VENDORS", "OCL_ICD_FILENAMES",
                                           "OPENCL_VENDOR_PATH", "LD_PRELOAD"};
    char value[BB_PATH_BYTES];
    for (size_t i = 0; i < BB_LENGTH(SETTINGS); i++)
        if (bb_get_setting(SETTINGS[i], value))
            return false;
    return !owner && bb_system_lacks_gpu();
}

bool bb_opencl_is_inherited(void) { return owner != 0 && owner != bb_process_id(); }

bb_status bb_opencl_check_process(void) {
    if (bb_opencl_is_inherited())
        return BB_FAIL(BB_ERROR_DEVICE,
                       "OpenCL cannot be used in a forked child of a process that has used it. Start workers with "
                       "multiprocessing's \"spawn\" method, or fork before the first use");
    return BB_OK;
}

bb_status bb_opencl_load(void) {
    BB_TRY(bb_opencl_check_process());
    if (owner)
        return BB_OK;
    owner = bb_process_id(); /* first, in case another thread forks meanwhile */
    bb_pocl_cache_offer();
    const bb_status status = load_functions();
    if (status == BB_OK)
        count_devices(CL_DEVICE_TYPE_ALL); /* which starts every driver */
    else
        owner = 0;
    bb_pocl_cache_offered();
    return status;
}

/* Even "out of host memory" counts as the device's failure: AMD's driver says so of a GPU that it cannot use. */
bb_status bb_opencl_status(cl_int code, const char *call) {
    if (code == CL_SUCCESS)
        return BB_OK;
    const bool full =
        code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_RESOURCES || code == CL_OUT_OF_HOST_MEMORY;
    return BB_FAIL(BB_ERROR_DEVICE, "%s failed with OpenCL error %d%s", call, code,
                   full ? ": the driver is out of memory or resources" : "");
}
