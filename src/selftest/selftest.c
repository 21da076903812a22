#include "selftest/selftest.h"

#include <stdio.h>
#include <string.h>

#include "base/pool.h"
#include "device/builtin/instruction_sets.h"
#include "device/cache_folder.h"
#include "device/warnings.h"
#include "io/binary.h"
#include "selftest/checks.h"
#include "selftest/race.h"

#define CHECK_OF(kernel) {#kernel, bb_check_##kernel},
static const struct {
    const char *kernel;
    bb_status (*run)(bb_exam *exam);
} CHECKS[] = {BB_KERNELS(CHECK_OF)};

/* It marks a device that has passed. One that failed is tested at each use, since the user may have mended it. */
static const bb_binary_format VERDICT_FORMAT = {"BBTESTED", "verdict", 2};

void bb_expect(bb_exam *exam, double value, double answer, double tolerance) {
    exam->expected++;
    if (!(fabs(value - answer) <= tolerance) && exam->wrong++ == 0)
        snprintf(exam->first_wrong, sizeof exam->first_wrong, "number %d is %.6g, not within %.2g of %.6g",
                 exam->expected, value, tolerance, answer);
}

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

/* A later check may fail because of an earlier kernel. */
static bb_status examine(const bb_device *device) {
    bb_arena arena = {0};
    bb_queue *queue;
    char report[BB_CAUSE_BYTES] = "";
    BB_TRY(bb_queue_create(device, false, &queue));
    bb_status status = BB_OK;
    for (size_t k = 0; k < BB_LENGTH(CHECKS) && status == BB_OK; k++) {
        bb_exam exam = {.arena = &arena, .queue = queue};
        status = bb_queue_settle(queue, CHECKS[k].run(&exam));
        if (exam.wrong)
            snprintf(report + strlen(report), sizeof report - strlen(report),
                     *report ? "; so does %s%.0s (%d of %d values; %s)"
                             : "kernel %s gives a wrong answer in the %s shape (%d of %d values; %s)",
                     CHECKS[k].kernel, device->cpu_shape ? "cpu" : "gpu", exam.wrong, exam.expected, exam.first_wrong);
    }
    bb_queue_free(queue);
    bb_arena_free(&arena);
    return *report ? BB_FAIL(BB_ERROR_DEVICE, "%s", report) : status;
}

/* The built-in device is tested in a few milliseconds, and leaves no file. */
static bool verdict_path(const bb_device *device, char path[BB_PATH_BYTES]) {
    return !device->entries && bb_cache_path(bb_device_key(device), ".verdict", path);
}

static bool read_verdict(const bb_device *device, bb_race *race) {
    bb_arena arena = {0};
    char path[BB_PATH_BYTES];
    bb_bytes file;
    bb_reader reader;
    const bool is_known = verdict_path(device, path) && bb_file_read(&arena, path, 1, &file) == BB_OK &&
                          bb_reader_open(&VERDICT_FORMAT, file, &reader) == BB_OK && reader.rest.size == sizeof *race;
    if (is_known)
        memcpy(race, reader.rest.data, sizeof *race);
    bb_arena_free(&arena);
    return is_known;
}

static void write_verdict(const bb_device *device, bb_race race) {
    char path[BB_PATH_BYTES];
    if (verdict_path(device, path)) {
        bb_writer writer = bb_writer_open(&VERDICT_FORMAT);
        bb_writer_put(&writer, &race, sizeof race);
        bb_writer_save(&writer, path);
    }
}

bb_status bb_test_device(const bb_device *device) {
    char path[BB_PATH_BYTES];
    const bb_status status = examine(device);
    if (status == BB_OK)
        write_verdict(device, (bb_race){0});
    else if (verdict_path(device, path))
        bb_file_remove(path);
    return status;
}

static bb_status test_once(const bb_device *device) {
    return read_verdict(device, &(bb_race){0}) ? BB_OK : bb_test_device(device);
}

/* The result is kept with the verdict, and in the device in case no file can be written. */
static bb_status race_once(const bb_device *gpu, const bb_device *builtin, bool *is_faster) {
    const uint64_t rival = bb_device_key(builtin) + bb_private_pool_threads();
    bb_device *own = (bb_device *)gpu;
    bb_race race = {0};
    if (own->raced != rival) {
        if (!read_verdict(gpu, &race) || race.rival != rival) {
            BB_TRY(bb_run_race(gpu, builtin, &race));
            race.rival = rival;
            write_verdict(gpu, race);
        }
        own->is_faster = race.seconds[0] < race.seconds[1];
        own->raced = rival;
    }
    *is_faster = own->is_faster;
    return BB_OK;
}

bb_status bb_on_sound_device(bb_compute_options options, const bb_device *failed, bb_device_task task, void *context) {
    return bb_device_choose(&(bb_device_request){
        .options = options, .check = test_once, .race = race_once, .task = task, .context = context, .failed = failed});
}

static bb_status report_race(const bb_device *device, void *seconds) {
    bb_device builtin;
    bb_race race = {0};
    if (bb_describe_builtin(0, &builtin)) {
        BB_TRY(race_once(device, &builtin, &(bool){false}));
        read_verdict(device, &race);
    }
    memcpy(seconds, race.seconds, sizeof race.seconds);
    return BB_OK;
}

bb_status bb_private_device_race(const char *device, double seconds[2]) {
    return bb_on_sound_device((bb_compute_options){.device = device}, NULL, report_race, seconds);
}

static bb_status test_again(const bb_device *device, void *context) {
    (void)context;
    return bb_test_device(device);
}

bb_status bb_device_test(const char *device) {
    return bb_device_choose(&(bb_device_request){
        .options.device = device, .check = bb_test_device, .task = test_again, .own_shape_only = true});
}
