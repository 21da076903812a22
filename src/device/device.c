#include "device/device.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"
#include "device/listing.h"
#include "device/program.h"
#include "device/queue.h"

static pthread_mutex_t registry_lock = PTHREAD_MUTEX_INITIALIZER;
static bb_device opened[2 * BB_MAX_DEVICES]; /* each in up to two shapes */
static size_t opened_count;

/* Drivers built on LLVM take over these signals when they start, which would break Ctrl-C and closed pipes. */
static const int HOST_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGUSR1, SIGUSR2, SIGXFSZ};
static struct sigaction host_handlers[BB_LENGTH(HOST_SIGNALS)];

static void enter_driver(void) {
    pthread_mutex_lock(&registry_lock);
    for (size_t i = 0; i < BB_LENGTH(HOST_SIGNALS); i++)
        sigaction(HOST_SIGNALS[i], NULL, &host_handlers[i]);
}

static void leave_driver(void) {
    for (size_t i = 0; i < BB_LENGTH(HOST_SIGNALS); i++)
        sigaction(HOST_SIGNALS[i], &host_handlers[i], NULL);
    pthread_mutex_unlock(&registry_lock);
}

static bb_status self_test(const bb_device *device) {
    enum { GROUPS = 3, EXPECTED = GROUPS * 63 * 64 / 2 };
    bb_queue *queue;
    BB_TRY(bb_queue_create(device, false, &queue));
    int total = 0;
    bb_queue_write(queue, BB_BUFFER_COUNT, &total, sizeof total);
    BB_LAUNCH(queue, self_test, GROUPS, 1, BB_BUFFER(COUNT));
    bb_queue_read(queue, BB_BUFFER_COUNT, &total, sizeof total);
    bb_status status = bb_queue_wait(queue);
    bb_queue_free(queue);
    if (status == BB_OK && total != EXPECTED)
        return BB_FAIL(BB_ERROR_DEVICE, "the self-test gave %d, not %d", total, EXPECTED);
    return status;
}

static bb_status prepare(bb_device *device) {
    cl_int code;
    device->context = bb_cl.CreateContext(NULL, 1, &device->id, NULL, NULL, &code);
    BB_TRY(bb_opencl_status(code, "clCreateContext"));
    bb_status status = bb_program_build(device);
    if (status == BB_OK)
        status = self_test(device);
    if (status != BB_OK) {
        if (device->program)
            bb_cl.ReleaseProgram(device->program);
        bb_cl.ReleaseContext(device->context);
    }
    return status;
}

static bb_status open_listed(bb_device listed, bb_kernel_shape shape, const bb_device **device) {
    if (shape != BB_KERNELS_AUTO)
        listed.cpu_shape = shape == BB_KERNELS_CPU;
    for (size_t i = 0; i < opened_count; i++) {
        if (opened[i].id == listed.id && opened[i].cpu_shape == listed.cpu_shape) {
            *device = &opened[i];
            return BB_OK;
        }
    }
    BB_TRY(prepare(&listed));
    opened[opened_count] = listed;
    *device = &opened[opened_count++];
    return BB_OK;
}

static bb_status choose(const char *wish, bb_kernel_shape shape, const bb_device **device) {
    bb_device devices[BB_MAX_DEVICES];
    size_t count;
    BB_TRY(bb_list_devices(devices, &count));
    if (count == 0)
        return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device was found. " BB_INSTALL_ADVICE);
    char report[3072] = "";
    for (size_t i = 0; i < count; i++) {
        const bool wanted = bb_device_matches(&devices[i], i, wish);
        const bb_status status = wanted ? open_listed(devices[i], shape, device) : BB_ERROR_NO_DEVICE;
        if (status == BB_OK || status == BB_ERROR_MEMORY)
            return status;
        snprintf(report + strlen(report), sizeof report - strlen(report), "\n  %zu: %.127s (%.127s): %.1600s", i,
                 devices[i].info.name, devices[i].info.platform, wanted ? bb_last_error() : "does not match");
    }
    if (wish && *wish)
        return BB_FAIL(BB_ERROR_NO_DEVICE, "no working OpenCL device matches device \"%s\":%s", wish, report);
    return BB_FAIL(BB_ERROR_NO_DEVICE, "no OpenCL device works. " BB_INSTALL_ADVICE "%s", report);
}

static bb_status wanted_shape(const bb_compute_options *options, bb_kernel_shape *shape) {
    BB_REQUIRE((unsigned)options->kernels <= BB_KERNELS_GPU, "kernels must be auto, cpu or gpu");
    *shape = options->kernels;
    const char *setting = getenv("BLOBBOARDS_KERNELS");
    if (*shape != BB_KERNELS_AUTO || !setting || !*setting || strcmp(setting, "auto") == 0)
        return BB_OK;
    BB_REQUIRE(strcmp(setting, "cpu") == 0 || strcmp(setting, "gpu") == 0,
               "BLOBBOARDS_KERNELS must be auto, cpu or gpu, not \"%s\"", setting);
    *shape = setting[0] == 'c' ? BB_KERNELS_CPU : BB_KERNELS_GPU;
    return BB_OK;
}

bb_status bb_device_open(const bb_compute_options *options, const bb_device **device) {
    bb_kernel_shape shape;
    BB_TRY(wanted_shape(options, &shape));
    BB_TRY(bb_opencl_check_process());
    enter_driver();
    bb_status status = choose(options->device ? options->device : getenv("BLOBBOARDS_DEVICE"), shape, device);
    leave_driver();
    return status;
}

bb_status bb_device_test(const char *device) {
    const bb_device *tested;
    BB_TRY(bb_device_open(&(bb_compute_options){.device = device}, &tested));
    return self_test(tested);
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
