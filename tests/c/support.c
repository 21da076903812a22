#include "support.h"

#include <string.h>

#include "base/arena.h"
#include "device/builtin/instruction_sets.h"
#include "platform/platform.h"
#include "selftest/selftest.h"

static bb_arena arena;
static uint64_t random_state;
static const char *scratch_paths[16];
static size_t scratch_path_count;

// Mesa unloads its modules at exit. What their globals held would then count as leaked, with no name to suppress it by.
int dlclose(void *handle);
int dlclose(void *handle) {
    (void)handle;
    return 0;
}

void check_near(double value, double expected, double tolerance, const char *text, const char *file, int line) {
    if (!(fabs(value - expected) <= tolerance)) {
        fprintf(stderr, "%s:%d: %s is %g, not within %g of %g\n", file, line, text, value, tolerance, expected);
        abort();
    }
}

double uniform(double low, double high) {
    return low + (high - low) * ldexp((double)(bb_random_next(&random_state) >> 11), -53);
}

void *scratch(size_t count, size_t size) {
    void *memory = bb_arena_allocate(&arena, count, size);
    CHECK(memory);
    return memory;
}

static void remove_files(void) {
    for (size_t i = 0; i < scratch_path_count; i++)
        bb_file_remove(scratch_paths[i]);
}

const char *scratch_path(const char *name) {
    char *path = scratch(BB_PATH_BYTES, 1);
    snprintf(path, BB_PATH_BYTES, "scratch-%ld-%s", bb_process_id(), name);
    CHECK(scratch_path_count < BB_LENGTH(scratch_paths) && (scratch_path_count || atexit(remove_files) == 0));
    return scratch_paths[scratch_path_count++] = path;
}

bb_image grey_image(const uint8_t *pixels, int width, int height) {
    return (bb_image){.pixels = pixels, .width = width, .height = height, .channels = 1};
}

bb_image picture_of(const bb_board *board, int side, int left, int top, int width, int height) {
    uint8_t *pattern = scratch(side, side), *pixels = scratch(width, height);
    CHECK_OK(bb_board_render(board, side, side, pattern));
    memset(pixels, 255, (size_t)width * height);
    for (size_t y = 0; y < (size_t)side; y++)
        memcpy(pixels + (top + y) * width + left, pattern + y * side, side);
    return grey_image(pixels, width, height);
}

typedef struct {
    void (*run)(bb_queue *queue);
} queue_test;

static bb_status run_on(const bb_device *device, void *test) {
    bb_queue *queue;
    CHECK_OK(bb_queue_create(device, false, &queue));
    random_state = 0; /* so that every device gets the same input */
    ((queue_test *)test)->run(queue);
    bb_queue_free(queue);
    return BB_OK;
}

const char *opencl_device(void) {
    static char setting[BB_PATH_BYTES];
    if (bb_get_setting("BLOBBOARDS_DEVICE", setting))
        return strcmp(setting, "cpu") == 0 ? NULL : setting;
    return bb_opencl_is_named() ? "0" : "portable";
}

void on_every_device(void (*test)(bb_queue *queue)) {
    bb_device listed;
    const bb_device *device;
    for (size_t i = 0; bb_describe_builtin(i, &listed); i++) {
        CHECK_OK(bb_device_open(&listed, bb_test_device, &device));
        run_on(device, &(queue_test){test});
        bb_device_release(device);
    }
    for (bb_kernel_shape shape = BB_KERNELS_CPU; shape <= BB_KERNELS_GPU && opencl_device(); shape++)
        CHECK_OK(bb_on_sound_device((bb_compute_options){.device = opencl_device(), .kernels = shape}, NULL, run_on,
                                    &(queue_test){test}));
}

void upload(bb_queue *queue, bb_image image, bb_pyramid *pyramid) {
    bb_grey_source source;
    CHECK_OK(bb_grey_open(&image, &source));
    bb_pyramid_build(queue, &source, (bb_region){0, 0, image.width, image.height}, 1, pyramid);
    CHECK_OK(bb_queue_wait(queue));
}

double *download(const bb_pyramid *pyramid, int level) {
    const bb_level place = pyramid->layout.levels[level];
    const size_t count = (size_t)place.width * place.height;
    uint16_t *stored = scratch(place.offset + count, sizeof *stored);
    double *pixels = scratch(count, sizeof *pixels);
    bb_queue_read(pyramid->queue, pyramid->pixels, stored, (place.offset + count) * sizeof *stored);
    CHECK_OK(bb_queue_wait(pyramid->queue));
    for (size_t i = 0; i < count; i++)
        pixels[i] = stored[place.offset + i] / 65535.0;
    return pixels;
}

double pixel_at(const double *pixels, int width, int height, int x, int y) {
    return pixels[(int)bb_clamp(y, 0, height - 1) * width + (int)bb_clamp(x, 0, width - 1)];
}
