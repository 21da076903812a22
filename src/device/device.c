#include "device/device.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"
#include "device/opencl/listing.h"
#include "device/opencl/program.h"
#include "platform/platform.h"

static pthread_mutex_t registry_lock = PTHREAD_MUTEX_INITIALIZER;
static bb_device opened[2 * BB_MAX_DEVICES]; /* each in up to two shapes */
static size_t opened_count;

static bb_host_signals host_signals;

typedef struct {
    const char *wish;
    bb_kernel_shape shape;
    bb_device_check check;
    bool on_trial; /* as bb_device_try has it */
} request;

/* Drivers built on LLVM take over signals when they start, which would break Ctrl-C and closed pipes. */
static void enter_driver(void) {
    pthread_mutex_lock(&registry_lock);
    bb_save_signals(&host_signals);
}

static void leave_driver(void) {
    bb_restore_signals(&host_signals);
    pthread_mutex_unlock(&registry_lock);
}

uint64_t bb_device_key(const bb_device *device) {
    const uint64_t key = bb_hash(BB_HASH_START + device->cpu_shape, BB_VERSION, sizeof BB_VERSION);
    return bb_hash(key, &device->info, sizeof device->info);
}

static bb_status prepare(bb_device *device, bb_device_check check) {
    cl_int code;
    device->context = bb_cl.CreateContext(NULL, 1, &device->id, NULL, NULL, &code);
    BB_TRY(bb_opencl_status(code, "clCreateContext"));
    bb_status status = bb_program_build(device);
    if (status == BB_OK)
        status = check(device);
    if (status != BB_OK) {
        if (device->program)
            bb_cl.ReleaseProgram(device->program);
        bb_cl.ReleaseContext(device->context);
    }
    return status;
}

static bb_status open_shaped(bb_device listed, bool cpu_shape, const request *wanted, const bb_device **device) {
    listed.cpu_shape = cpu_shape;
    for (size_t i = 0; i < opened_count; i++) {
        if (opened[i].id == listed.id && opened[i].cpu_shape == listed.cpu_shape) {
            *device = &opened[i];
            return wanted->on_trial ? wanted->check(*device) : BB_OK;
        }
    }
    BB_TRY(prepare(&listed, wanted->check));
    opened[opened_count] = listed;
    *device = &opened[opened_count++];
    return BB_OK;
}

static bb_status open_listed(bb_device listed, const request *wanted, const bb_device **device) {
    if (wanted->shape != BB_KERNELS_AUTO)
        return open_shaped(listed, wanted->shape == BB_KERNELS_CPU, wanted, device);
    const bb_status status = open_shaped(listed, listed.cpu_shape, wanted, device);
    if (status == BB_ERROR_DEVICE && listed.cpu_shape && !wanted->on_trial)
        return open_shaped(listed, false, wanted, device);
    return status;
}

static bb_status choose(const request *wanted, const bb_device **device) {
    bb_device devices[BB_MAX_DEVICES];
    size_t count;
    BB_TRY(bb_list_devices(devices, &count));
    if (count == 0)
        return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device was found. " BB_INSTALL_ADVICE);
    char report[3072] = "";
    for (size_t i = 0; i < count; i++) {
        const bool matches = bb_device_matches(&devices[i], i, wanted->wish);
        const bb_status status = matches ? open_listed(devices[i], wanted, device) : BB_ERROR_NO_DEVICE;
        if (status == BB_OK || status == BB_ERROR_MEMORY)
            return status;
        snprintf(report + strlen(report), sizeof report - strlen(report), "\n  %zu: %.127s (%.127s): %.1600s", i,
                 devices[i].info.name, devices[i].info.platform, matches ? bb_last_error() : "does not match");
    }
    if (wanted->wish && *wanted->wish)
        return BB_FAIL(BB_ERROR_NO_DEVICE, "no working OpenCL device matches device \"%s\":%s", wanted->wish, report);
    return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device works. " BB_INSTALL_ADVICE "%s", report);
}

static bb_status wanted_shape(const bb_compute_options *options, bb_kernel_shape *shape) {
    BB_REQUIRE((unsigned)options->kernels <= BB_KERNELS_GPU, "kernels must be auto, cpu or gpu");
    *shape = options->kernels;
    char setting[BB_PATH_BYTES];
    if (*shape != BB_KERNELS_AUTO || !bb_get_setting("BLOBBOARDS_KERNELS", setting) || strcmp(setting, "auto") == 0)
        return BB_OK;
    BB_REQUIRE(strcmp(setting, "cpu") == 0 || strcmp(setting, "gpu") == 0,
               "BLOBBOARDS_KERNELS must be auto, cpu or gpu, not \"%s\"", setting);
    *shape = setting[0] == 'c' ? BB_KERNELS_CPU : BB_KERNELS_GPU;
    return BB_OK;
}

static bb_status open_device(const bb_compute_options *options, request wanted, const bb_device **device) {
    char setting[BB_PATH_BYTES];
    wanted.wish = !options->device && bb_get_setting("BLOBBOARDS_DEVICE", setting) ? setting : options->device;
    BB_TRY(wanted_shape(options, &wanted.shape));
    BB_TRY(bb_opencl_check_process());
    enter_driver();
    const bb_status status = choose(&wanted, device);
    leave_driver();
    return status;
}

bb_status bb_device_open(const bb_compute_options *options, bb_device_check check, const bb_device **device) {
    return open_device(options, (request){.check = check}, device);
}

bb_status bb_device_try(const char *wish, bb_device_check check) {
    const bb_device *device;
    return open_device(&(bb_compute_options){.device = wish}, (request){.check = check, .on_trial = true}, &device);
}

bb_status bb_device_list(bb_device_info *devices, size_t capacity, size_t *count) {
    BB_REQUIRE_GIVEN(count);
    BB_REQUIRE(devices || capacity == 0, "devices is NULL");
    BB_TRY(bb_opencl_check_process());
    bb_device listed[BB_MAX_DEVICES];
    enter_driver();
    bb_status status = bb_list_devices(listed, count);
    leave_driver();
    for (size_t i = 0; i < BB_MIN(*count, capacity); i++)
        devices[i] = listed[i].info;
    return status;
}
