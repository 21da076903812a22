#include "device/opencl.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/numbers.h"

bb_opencl bb_cl;

static _Atomic pid_t owner; /* the process that loaded OpenCL; 0 before that */
static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

static bb_status load_functions(void) {
    const char *const names[] = {"libOpenCL.so.1", "libOpenCL.so", "/System/Library/Frameworks/OpenCL.framework/OpenCL"};
    const char *chosen = getenv("BLOBBOARDS_OPENCL_LIBRARY");
    void *library = NULL;
    if (chosen && *chosen && !(library = dlopen(chosen, RTLD_NOW)))
        return BB_FAIL(BB_ERROR_NO_DEVICE, "cannot load BLOBBOARDS_OPENCL_LIBRARY (%s). " BB_INSTALL_ADVICE, dlerror());
    for (size_t i = 0; !library && i < BB_LENGTH(names); i++)
        library = dlopen(names[i], RTLD_NOW);
    if (!library)
        return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device: libOpenCL.so.1 is missing. " BB_INSTALL_ADVICE);
#define LOOK_UP(name) {"cl" #name, (void **)&bb_cl.name},
    const struct {
        const char *name;
        void **slot;
    } functions[] = {BB_OPENCL_FUNCTIONS(LOOK_UP)};
    for (size_t i = 0; i < BB_LENGTH(functions); i++) {
        *functions[i].slot = dlsym(library, functions[i].name);
        if (!*functions[i].slot)
            return BB_FAIL(BB_ERROR_NO_DEVICE, "the OpenCL library lacks %s. " BB_INSTALL_ADVICE, functions[i].name);
    }
    owner = getpid();
    return BB_OK;
}

bool bb_opencl_is_inherited(void) { return owner != 0 && owner != getpid(); }

bb_status bb_opencl_check_process(void) {
    if (bb_opencl_is_inherited())
        return BB_FAIL(BB_ERROR_DEVICE, "OpenCL cannot be used in a forked child of a process that has used it. Start workers with multiprocessing's \"spawn\" method, or fork before the first use");
    return BB_OK;
}

bb_status bb_opencl_load(void) {
    BB_TRY(bb_opencl_check_process());
    pthread_mutex_lock(&loading);
    bb_status status = owner ? BB_OK : load_functions();
    pthread_mutex_unlock(&loading);
    return status;
}

bb_status bb_opencl_status(cl_int code, const char *call) {
    if (code == CL_SUCCESS)
        return BB_OK;
    if (code == CL_OUT_OF_HOST_MEMORY)
        return BB_FAIL(BB_ERROR_MEMORY, "out of memory in %s", call);
    const bool full = code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_RESOURCES;
    return BB_FAIL(BB_ERROR_DEVICE, "%s failed with OpenCL error %d%s", call, code, full ? ": the device is out of memory or resources" : "");
}
