#include "device/choice.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numbers.h"
#include "base/pool.h"
#include "device/builtin/instruction_sets.h"
#include "device/opencl/listing.h"
#include "device/warnings.h"
#include "platform/platform.h"

typedef struct {
    bb_device items[BB_MAX_DEVICES + 1];
    size_t count;
    bb_device_failures failures;
    char no_opencl[BB_CAUSE_BYTES]; /* why none of OpenCL's is listed, if none is */
} listing;

static bool is_word(const char *wish, const char *word) { return wish && strcasecmp(wish, word) == 0; }

static bool contains(const char *text, const char *part) {
    for (; *text; text++)
        if (strncasecmp(text, part, strlen(part)) == 0)
            return true;
    return false;
}

static bool matches(const bb_device *device, size_t index, const char *wish) {
    if (!wish || !*wish)
        return true;
    if (strspn(wish, "0123456789") == strlen(wish) && strlen(wish) <= 2) /* "4090" is part of a name */
        return strtoul(wish, NULL, 10) == index;
    if (is_word(wish, "gpu") || is_word(wish, "cpu"))
        return device->info.is_gpu == is_word(wish, "gpu");
    return contains(device->info.name, wish) || contains(device->info.platform, wish);
}

/* The built-in device comes after the GPUs, and last if the user has named an OpenCL library. */
static bb_status list_all(listing *listed) {
    bb_enter_drivers();
    const bb_status status = bb_list_opencl_devices(listed->items, &listed->count, &listed->failures);
    bb_leave_drivers();
    const bool named = bb_opencl_is_named();
    if (status == BB_ERROR_NO_DEVICE && named)
        return status;
    if (listed->count == 0)
        snprintf(listed->no_opencl, sizeof listed->no_opencl, "%.1500s",
                 status == BB_OK ? "no OpenCL driver lists a device. " BB_INSTALL_ADVICE : bb_last_error());
    bb_device builtin;
    if (!bb_describe_builtin(0, &builtin))
        return BB_OK;
    size_t slot = listed->count++;
    for (; slot > 0 && !named && !listed->items[slot - 1].preferred; slot--)
        listed->items[slot] = listed->items[slot - 1];
    listed->items[slot] = builtin;
    return BB_OK;
}

/* BB_ERROR_NO_DEVICE passes over a slow GPU, with no warning. */
static bb_status do_task(const bb_device *device, const bb_device_request *request) {
    const char *wish = request->options.device;
    bb_device builtin;
    bool is_faster = true;
    if (request->race && device->info.is_gpu && !(wish && *wish) && request->options.kernels != BB_KERNELS_GPU &&
        bb_describe_builtin(0, &builtin))
        BB_TRY(request->race(device, &builtin, &is_faster));
    return is_faster ? request->task(device, request->context)
                     : BB_FAIL(BB_ERROR_NO_DEVICE, "it is slower than the built-in device");
}

/* A device that has served before may have been reset since, so it gets a second try with a new context. */
static bb_status attempt_shape(bb_device listed, bool cpu_shape, const bb_device_request *request,
                               bb_device_failures *failures) {
    listed.cpu_shape = cpu_shape;
    for (bool first = true;; first = false) {
        const bb_device *device;
        BB_TRY(bb_device_open(&listed, request->check, &device));
        const bb_status status = do_task(device, request);
        const bool has_served = atomic_exchange(&((bb_device *)device)->has_served, true);
        if (status == BB_ERROR_DEVICE)
            bb_device_retire(device);
        bb_device_release(device);
        if (status != BB_ERROR_DEVICE || !has_served || !first)
            return status;
        bb_note_failure(failures, &listed.info);
    }
}

static bb_status attempt(const bb_device *listed, const bb_device_request *request, bb_device_failures *failures) {
    if (request->options.kernels != BB_KERNELS_AUTO)
        return attempt_shape(*listed, request->options.kernels == BB_KERNELS_CPU, request, failures);
    const bb_status status = attempt_shape(*listed, listed->cpu_shape, request, failures);
    const bool has_other_shape = listed->cpu_shape && listed->id && !request->own_shape_only;
    return status == BB_ERROR_DEVICE && has_other_shape ? attempt_shape(*listed, false, request, failures) : status;
}

static bb_status choose(const bb_device_request *request, listing *listed) {
    const char *wish = request->options.device;
    if (request->failed)
        bb_note_failure(&listed->failures, &request->failed->info);
    const bool builtin_is_first = is_word(wish, "cpu") || ((!wish || !*wish) && bb_opencl_cannot_have_gpu());
    if (builtin_is_first && request->options.kernels != BB_KERNELS_GPU && bb_describe_builtin(0, listed->items))
        listed->count = 1; /* so that no driver is even loaded */
    else
        BB_TRY(list_all(listed));
    if (wish && *wish && !is_word(wish, "cpu"))
        BB_TRY(bb_opencl_check_process()); /* the indices are no longer the parent's */
    char report[3072] = "";
    bb_status status = BB_ERROR_NO_DEVICE;
    for (size_t i = 0; i < listed->count; i++) {
        const bb_device *device = &listed->items[i];
        const bool wished = matches(device, i, wish);
        if (wished)
            status = attempt(device, request, &listed->failures);
        if (status == BB_OK)
            bb_warn_of_failures(&listed->failures, &device->info);
        if (status != BB_ERROR_NO_DEVICE && status != BB_ERROR_DEVICE && status != BB_ERROR_LIMIT)
            return status;
        if (wished && status != BB_ERROR_NO_DEVICE)
            bb_note_failure(&listed->failures, &device->info);
        snprintf(report + strlen(report), sizeof report - strlen(report), "\n  %zu: %.127s (%.127s): %.1600s", i,
                 device->info.name, device->info.platform, wished ? bb_last_error() : "does not match");
    }
    if (status == BB_ERROR_LIMIT)
        return status;
    status = request->failed ? BB_ERROR_DEVICE : BB_ERROR_NO_DEVICE;
    const char *gap = *listed->no_opencl ? "\n  " : "";
    if (wish && *wish)
        return BB_FAIL(status, "no working device matches device \"%s\":%s%s%s", wish, report, gap, listed->no_opencl);
    return BB_FAIL(status, "no device works:%s%s%s", report, gap, listed->no_opencl);
}

static bb_status apply_shape_setting(bb_kernel_shape *shape) {
    BB_REQUIRE((unsigned)*shape <= BB_KERNELS_GPU, "kernels must be auto, cpu or gpu");
    char setting[BB_PATH_BYTES];
    if (*shape != BB_KERNELS_AUTO || !bb_get_setting("BLOBBOARDS_KERNELS", setting) || strcmp(setting, "auto") == 0)
        return BB_OK;
    BB_REQUIRE(strcmp(setting, "cpu") == 0 || strcmp(setting, "gpu") == 0,
               "BLOBBOARDS_KERNELS must be auto, cpu or gpu, not \"%s\"", setting);
    *shape = setting[0] == 'c' ? BB_KERNELS_CPU : BB_KERNELS_GPU;
    return BB_OK;
}

bb_status bb_device_choose(const bb_device_request *request) {
    char setting[BB_PATH_BYTES];
    bb_device_request settled = *request;
    if (!settled.options.device && bb_get_setting("BLOBBOARDS_DEVICE", setting))
        settled.options.device = setting;
    BB_TRY(apply_shape_setting(&settled.options.kernels));
    BB_TRY(bb_pool_check_setting());
    BB_TRY(bb_check_instructions_setting());
    listing *listed = calloc(1, sizeof *listed);
    const bb_status status = listed ? choose(&settled, listed) : BB_OUT_OF_MEMORY();
    free(listed);
    return status;
}

bb_status bb_device_list(bb_device_info *devices, size_t capacity, size_t *count) {
    BB_REQUIRE_GIVEN(count);
    BB_TRY(bb_check_instructions_setting());
    BB_REQUIRE(devices || capacity == 0, "devices is NULL");
    listing *listed = calloc(1, sizeof *listed);
    const bb_status status = listed ? list_all(listed) : BB_OUT_OF_MEMORY();
    *count = status == BB_OK ? listed->count : 0;
    for (size_t i = 0; i < BB_MIN(*count, capacity); i++)
        devices[i] = listed->items[i].info;
    if (*count > 0)
        bb_warn_of_failures(&listed->failures, &listed->items[0].info);
    free(listed);
    return status;
}

bb_status bb_compute_keep(const bb_compute_options *options, bb_kept_compute *kept) {
    *kept = (bb_kept_compute){.has_device = options->device != NULL, .kernels = options->kernels};
    BB_REQUIRE(!options->device || strlen(options->device) < sizeof kept->device, "device is longer than any name");
    snprintf(kept->device, sizeof kept->device, "%s", options->device ? options->device : "");
    return BB_OK;
}
