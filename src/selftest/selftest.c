#include "selftest/selftest.h"

#include <string.h>

#include "device/cache_folder.h"
#include "io/binary.h"
#include "selftest/checks.h"

#define CHECK_OF(kernel) {#kernel, bb_check_##kernel},
static const struct {
    const char *kernel;
    bb_status (*run)(bb_exam *exam);
} CHECKS[] = {BB_KERNELS(CHECK_OF)};

/* A verdict is the number of checks that passed before one failed. */
static const bb_binary_format VERDICT_FORMAT = {"BBTESTED", "verdict", 1};

bb_status bb_exam_read(bb_exam *exam, bb_buffer buffer, size_t size, void *address_of_pointer) {
    uint8_t *bytes;
    BB_NEW(exam->arena, bytes, size);
    memcpy(address_of_pointer, &bytes, sizeof bytes);
    bb_queue_read(exam->queue, buffer, bytes, size);
    return bb_queue_wait(exam->queue);
}

bb_status bb_exam_upload(bb_exam *exam, bb_image image, bb_pyramid *pyramid) {
    bb_grey_source source;
    BB_TRY(bb_grey_open(&image, &source));
    bb_pyramid_build(exam->queue, &source, (bb_region){0, 0, image.width, image.height}, 1, pyramid);
    return bb_queue_wait(exam->queue);
}

static bb_status examine(const bb_device *device, uint32_t *passed) {
    bb_arena arena = {0};
    bb_exam exam = {.arena = &arena};
    bb_status status = bb_queue_create(device, false, &exam.queue);
    for (*passed = 0; status == BB_OK && !exam.wrong && *passed < BB_LENGTH(CHECKS); *passed += !exam.wrong)
        status = bb_queue_settle(exam.queue, CHECKS[*passed].run(&exam));
    bb_queue_free(exam.queue);
    bb_arena_free(&arena);
    return status;
}

static bb_status status_of(const bb_device *device, uint32_t passed) {
    if (passed >= BB_LENGTH(CHECKS))
        return BB_OK;
    return BB_FAIL(BB_ERROR_DEVICE, "kernel %s gives a wrong answer in the %s shape", CHECKS[passed].kernel,
                   device->cpu_shape ? "cpu" : "gpu");
}

/* The built-in device is tested in a few milliseconds, and leaves no file. */
static bool verdict_path(const bb_device *device, char path[BB_PATH_BYTES]) {
    return !device->entries && bb_cache_path(bb_device_key(device), ".verdict", path);
}

bb_status bb_test_device(const bb_device *device) {
    char path[BB_PATH_BYTES];
    uint32_t passed;
    BB_TRY(examine(device, &passed));
    if (verdict_path(device, path)) {
        bb_writer writer = bb_writer_open(&VERDICT_FORMAT);
        bb_writer_put(&writer, &passed, sizeof passed);
        bb_writer_save(&writer, path);
    }
    return status_of(device, passed);
}

static bb_status test_once(const bb_device *device) {
    bb_arena arena = {0};
    char path[BB_PATH_BYTES];
    bb_bytes file;
    bb_reader reader;
    const bool known = verdict_path(device, path) && bb_file_read(&arena, path, 1, &file) == BB_OK &&
                       bb_reader_open(&VERDICT_FORMAT, file, &reader) == BB_OK;
    const uint32_t passed = known ? bb_reader_uint32(&reader) : 0;
    bb_arena_free(&arena);
    return known ? status_of(device, passed) : bb_test_device(device);
}

bb_status bb_on_sound_device(bb_compute_options options, const bb_device *failed, bb_device_task task, void *context) {
    return bb_device_choose(&(bb_device_request){
        .options = options, .check = test_once, .task = task, .context = context, .failed = failed});
}

static bb_status test_again(const bb_device *device, void *context) {
    (void)context;
    return bb_test_device(device);
}

bb_status bb_device_test(const char *device) {
    return bb_device_choose(&(bb_device_request){
        .options.device = device, .check = bb_test_device, .task = test_again, .own_shape_only = true});
}
