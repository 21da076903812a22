/* Each allocation and each OpenCL call fails in turn: the right result or a clear status, no leak, and the next call
 * works. */
#include <string.h>

#include "faults.h"
#include "io/file.h"
#include "pipeline/detector.h"
#include "support.h"

static bb_board *board, *small_board, *grid;
static bb_gallery *gallery;
static bb_camera *camera;
static bb_detector *detector;
static bb_tracker *tracker;
static bb_image image;
static bb_pose_estimate pose;
static const bb_detection *seen;
static const char *path;
static bb_gallery_options options; /* which hold the device */

/* Each step frees what it makes, and checks its result if it succeeds. */
static bb_status make_and_store_board(void) {
    bb_board *made, *loaded = NULL;
    BB_TRY(bb_board_generate(4, 4, 1, NULL, &made));
    bb_status status = bb_board_save(made, path);
    status = status == BB_OK ? bb_board_load(path, &loaded) : status;
    CHECK(status != BB_OK || strcmp(bb_board_get_info(loaded)->name, bb_board_get_info(made)->name) == 0);
    for (size_t i = 0; status == BB_OK && i < bb_board_get_info(made)->blob_count; i++)
        CHECK(bb_board_get_info(loaded)->blobs[i].x == bb_board_get_info(made)->blobs[i].x);
    bb_board_free(made);
    bb_board_free(loaded);
    return status;
}

static bb_status make_and_store_gallery(void) {
    bb_gallery *made;
    BB_TRY(bb_gallery_create((const bb_board *[]){small_board}, 1, &options, &made));
    const bb_status status = bb_gallery_save(made, path);
    bb_gallery_free(made);
    BB_TRY(status);
    BB_TRY(bb_gallery_load(path, &options, &made));
    CHECK(bb_gallery_get_count(made) == 1);
    bb_gallery_free(made);
    return BB_OK;
}

static bb_status make_and_store_rig(void) {
    const bb_sighting sightings[] = {{"a", &pose, 0}, {"b", &pose, 0}};
    bb_rig *rig;
    BB_TRY(bb_rig_estimate(sightings, 2, NULL, &rig));
    bb_status status = bb_rig_save(rig, path);
    bb_rig_free(rig);
    BB_TRY(status);
    BB_TRY(bb_rig_load(path, &rig));
    int used[2];
    status = bb_rig_locate(rig, sightings, 2, &(bb_pose_estimate){0}, used);
    CHECK(status != BB_OK || (used[0] && used[1]));
    bb_rig_free(rig);
    return status;
}

static bb_status map_with_known_boards(void) {
    const bb_lens_errors lens = {.calibration = 1, .count = 1, .steps = {{0, 0, 0.1}}};
    const bb_rig_sighting sightings[] = {{"a", &pose, .lens_errors = &lens}, {"b", &pose, .lens_errors = &lens}};
    bb_rig *known, *rig;
    BB_TRY(bb_rig_create_with(&(bb_rig_member){"a", pose.pose}, 1, 1, 0.01, &known));
    bb_status status = bb_rig_estimate_with(sightings, 2, &(bb_layout_options){.known = known}, &rig);
    bb_rig_free(known);
    BB_TRY(status);
    double covariance[36];
    status = bb_rig_get_covariance(rig, 1, covariance);
    CHECK(status != BB_OK || covariance[0] > 0.9);
    status = status == BB_OK ? bb_rig_locate_with(rig, sightings, 2, &(bb_pose_estimate){0}, (int[2]){0}) : status;
    bb_rig_free(rig);
    return status;
}

static bb_status make_standard_gallery(void) {
    bb_gallery *made;
    BB_TRY(bb_gallery_standard(60, 2, NULL, &made));
    CHECK(bb_board_get_info(bb_gallery_get_board(made, 1))->id == 1);
    bb_gallery_free(made);
    return BB_OK;
}

static bb_status make_grid_gallery(void) {
    BB_TRY(bb_gallery_create((const bb_board *[]){grid}, 1, &options, &gallery));
    CHECK(bb_gallery_get_warning(gallery, 0));
    bb_gallery_free(gallery);
    return BB_OK;
}

static bb_status load_image(void) {
    static const uint8_t stored[] = "P5 1 1 65535\n\1\2";
    bb_image *loaded;
    BB_TRY(bb_file_write(path, (bb_bytes){stored, sizeof stored - 1}));
    BB_TRY(bb_image_load(path, &loaded));
    bb_image_free(loaded);
    return BB_OK;
}

static bb_status load_camera(void) {
    static const uint8_t stored[] = "%YAML:1.0\n---\nK: [9, 0, 4., 0, 9, 3, 0, 0, 1]\nD: [0, 0, 0, 0, 0]";
    bb_camera *loaded;
    BB_TRY(bb_file_write(path, (bb_bytes){stored, sizeof stored - 1}));
    BB_TRY(bb_camera_load(path, &loaded));
    CHECK(loaded->cx == 4);
    bb_camera_free(loaded);
    return BB_OK;
}

static bb_status make_tracker(void) {
    bb_tracker *made;
    BB_TRY(bb_tracker_create(gallery, camera, NULL, &made));
    bb_tracker_free(made);
    return BB_OK;
}

static bb_status add_observations(bb_adjustment *adjustment) {
    for (size_t photograph = 0; photograph < 3; photograph++) {
        const bb_rig_sighting measured = {bb_board_get_info(seen->board)->name, seen->estimate, photograph,
                                          .measurement = seen->measurement};
        bb_pose_estimate beside = *seen->estimate;
        beside.pose.t[0] += 20;
        BB_TRY(bb_adjustment_add_sighting(adjustment, &measured));
        BB_TRY(
            bb_adjustment_add_sighting(adjustment, &(bb_rig_sighting){"beside", &beside, photograph, .camera = NULL}));
    }
    return bb_adjustment_add_distance(adjustment, bb_board_get_info(seen->board)->name, "beside", 20, 0.1);
}

static bb_status survey_and_store_rig(void) {
    bb_adjustment *adjustment;
    bb_rig *rig = NULL;
    BB_TRY(bb_adjustment_create(&(bb_layout_options){.origin = "beside"}, &adjustment));
    bb_status status = add_observations(adjustment);
    status = status == BB_OK ? bb_adjustment_solve(adjustment, &rig) : status;
    CHECK(status != BB_OK ||
          (bb_adjustment_get_progress(adjustment) == 1 && !bb_adjustment_get_warning(adjustment, 0)));
    bb_adjustment_free(adjustment);
    status = status == BB_OK ? bb_rig_save(rig, path) : status;
    bb_rig_free(rig);
    BB_TRY(status);
    BB_TRY(bb_rig_load(path, &rig));
    CHECK(rig->prints[0]);
    bb_rig_free(rig);
    return BB_OK;
}

static bb_status checked(bb_status status, bb_result **result) {
    CHECK(status == BB_OK ? bb_result_get_count(*result) == 1 : !*result);
    if (status == BB_OK)
        pose = *bb_result_get_detection(*result, 0)->estimate;
    bb_result_free(*result);
    return status;
}

static bb_status detect(void) {
    bb_result *result;
    return checked(bb_detector_detect(detector, &image, camera, NULL, &result), &result);
}

static bb_status detect_with_new_buffers(void) {
    bb_detector *kept = detector;
    bb_status status = bb_detector_create(gallery, NULL, &detector);
    status = status == BB_OK ? detect() : status;
    bb_detector_free(detector);
    detector = kept;
    return status;
}

static bb_status track(void) {
    bb_result *result;
    return checked(bb_tracker_update(tracker, &image, &result), &result);
}

static bb_status extract(void) {
    bb_features *features;
    BB_TRY(bb_detector_extract(detector, &image, NULL, 0, &features));
    CHECK(features->match_count > 0);
    bb_features_free(features);
    return BB_OK;
}

/* A call that the library can do without may leave the status at BB_OK. */
static void check_status(bb_status status, const char *call) {
    const bool clear = status == BB_ERROR_MEMORY
                           ? strstr(bb_last_error(), "out of memory") != NULL
                           : call[1] == 'l' && (status == BB_ERROR_DEVICE || status == BB_ERROR_NO_DEVICE);
    if (status != BB_OK && !clear)
        fprintf(stderr, "%s failed, and the status is %d\n", call, (int)status);
    CHECK(status == BB_OK || clear);
}

/* With a `stride`, only every so many calls fail: for a step that makes the same few thousands of times. One
 * that `recovers` must succeed even if an OpenCL call fails. */
static void fail_each_call(const char *name, bb_status (*step)(void), long stride, bool recovers) {
    CHECK_OK(step());
    long passes = 0;
    for (;; passes += stride) {
        faults_arm(passes);
        const bb_status status = step();
        const char *call = faults_disarm();
        if (!call)
            break;
        check_status(status, call);
        CHECK(status == BB_OK || !recovers || call[1] != 'l');
        CHECK_OK(step());
    }
    CHECK(passes > 0);
    printf("%s: %ld calls\n", name, passes);
}

static bb_status accept_any(const bb_device *device) { return device ? BB_OK : BB_ERROR_DEVICE; }

static bb_status open_device(void) {
    bb_device listed = *bb_queue_device(detector->queue);
    const bb_device *device;
    listed.context = NULL, listed.program = NULL;
    bb_device_retire(bb_queue_device(detector->queue));
    BB_TRY(bb_device_open(&listed, accept_any, &device));
    bb_device_retire(device);
    bb_device_release(device);
    return bb_device_list(NULL, 0, &(size_t){0});
}

static void fail_on_device(bb_status (*step)(void), const char *name, bb_preset preset, bool recovers) {
    CHECK_OK(bb_gallery_create((const bb_board *[]){board}, 1, &options, &gallery));
    CHECK_OK(bb_detector_create(gallery, &(bb_detector_options){.preset = preset}, &detector));
    CHECK_OK(bb_tracker_create(gallery, camera, NULL, &tracker));
    fail_each_call(name, step, preset == BB_PRESET_PAPER ? 17 : 1, recovers);
    bb_detector_free(detector);
    bb_tracker_free(tracker);
    bb_gallery_free(gallery);
}

static void fail_on_a_survey(void) {
    bb_result *result;
    options.compute.device = "cpu";
    CHECK_OK(bb_gallery_create((const bb_board *[]){board}, 1, &options, &gallery));
    CHECK_OK(bb_detector_create(gallery, NULL, &detector));
    CHECK_OK(bb_detector_detect(detector, &image, camera, NULL, &result));
    seen = bb_result_get_detection(result, 0);
    const long before = faults_alive();
    fail_each_call("survey and store a rig", survey_and_store_rig, 7, false);
    CHECK(faults_alive() == before);
    bb_result_free(result);
    bb_detector_free(detector);
    bb_gallery_free(gallery);
}

/* A symmetric grid of discs has rivals to be compared with, and draws a warning. */
static void fail_on_a_grid(void) {
    bb_blob discs[20];
    for (int row = 0; row < 4; row++)
        for (int column = 0; column < 5; column++)
            discs[5 * row + column] = (bb_blob){10.0 * column - 20, 10.0 * row - 15, 2.5};
    CHECK_OK(
        bb_board_from_blobs(50, 50, discs, 20, &(bb_board_options){.cutoff = 1, .profile = BB_PROFILE_DISC}, &grid));
    bb_board_free(board);
    board = grid, image = picture_of(grid, 100, 10, 10, 120, 120), options.compute.device = "cpu";
    CHECK_OK(make_grid_gallery()); /* opens the device, which stays */
    const long before = faults_alive();
    fail_each_call("make a gallery of a grid", make_grid_gallery, 1, false);
    fail_on_device(detect, "detect a grid", BB_PRESET_DEFAULT, true);
    CHECK(faults_alive() == before);
}

int main(void) {
    faults_install();
    path = scratch_path("file");
    CHECK_OK(bb_board_generate(16, 16, 1, NULL, &board));
    CHECK_OK(bb_board_generate(4, 4, 1, NULL, &small_board));
    CHECK_OK(bb_camera_create(BB_LENS_OPENCV, (double[]){100, 0, 32, 0, 100, 32, 0, 0, 1}, NULL, 0, 0, 0, &camera));
    image = picture_of(board, 56, 4, 4, 64, 64);
    for (int opencl = 0; opencl < 2; opencl++) {
        const long before = faults_alive();
        options.compute = (bb_compute_options){.device = opencl ? opencl_device() : "cpu", .kernels = BB_KERNELS_CPU};
        fail_on_device(detect, "detect", BB_PRESET_DEFAULT, true);
        fail_on_device(detect, "detect as published", BB_PRESET_PAPER, true);
        fail_on_device(track, "track", BB_PRESET_DEFAULT, true);
        fail_on_device(extract, "extract", BB_PRESET_DEFAULT, true);
        fail_on_device(open_device, "open a device", BB_PRESET_DEFAULT, false);
        fail_on_device(detect_with_new_buffers, "detect with new buffers", BB_PRESET_DEFAULT, false);
        fail_on_device(make_tracker, "make a tracker", BB_PRESET_DEFAULT, false);
        fail_on_device(make_and_store_gallery, "make and store a gallery", BB_PRESET_DEFAULT, false);
        CHECK(faults_alive() == before + (opencl ? 3 : 1)); /* the device stays, with any context and program */
    }
    const long before = faults_alive();
    fail_each_call("load an image", load_image, 1, false);
    fail_each_call("load a camera", load_camera, 1, false);
    fail_each_call("make and store a board", make_and_store_board, 1, false);
    fail_each_call("make and store a rig", make_and_store_rig, 1, false);
    fail_each_call("map with known boards", map_with_known_boards, 1, false);
    CHECK(faults_alive() == before);
    fail_each_call("make a standard gallery", make_standard_gallery, 1, false);
    fail_on_a_survey();
    fail_on_a_grid();
}
