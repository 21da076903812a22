/* Each allocation and each OpenCL call fails in turn: a clear status, no leak, and the next call works. */
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "faults.h"
#include "io/file.h"
#include "support.h"

static bb_board *board, *small_board;
static bb_gallery *gallery;
static bb_camera *camera;
static bb_detector *detector, *paper_detector;
static bb_tracker *tracker;
static bb_image image;
static bb_pose_estimate pose;
static const char *path;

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
    BB_TRY(bb_gallery_create((const bb_board *[]){small_board}, 1, NULL, &made));
    const bb_status status = bb_gallery_save(made, path);
    bb_gallery_free(made);
    BB_TRY(status);
    BB_TRY(bb_gallery_load(path, NULL, &made));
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

static bb_status load_image(void) {
    static const uint8_t stored[] = "P5 1 1 65535\n\1\2";
    bb_image *loaded;
    BB_TRY(bb_file_write(path, (bb_bytes){stored, sizeof stored - 1}));
    BB_TRY(bb_image_load(path, &loaded));
    bb_image_free(loaded);
    return BB_OK;
}

static bb_status make_tracker(void) {
    bb_tracker *made;
    BB_TRY(bb_tracker_create(gallery, camera, NULL, &made));
    bb_tracker_free(made);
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

static bb_status detect_as_published(void) {
    bb_result *result;
    return checked(bb_detector_detect(paper_detector, &image, camera, NULL, &result), &result);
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

/* With a `stride`, only every so many calls fail: for a step that makes the same few thousands of times. */
static void fail_each_call(const char *name, bb_status (*step)(void), long stride) {
    CHECK_OK(step());
    const long alive = faults_alive();
    long passes = 0;
    for (;; passes += stride) {
        faults_arm(passes);
        const bb_status status = step();
        const char *call = faults_disarm();
        if (!call)
            break;
        check_status(status, call);
        if (strcmp(call, "clSetKernelArg") != 0 || passes % 8 == 0)
            CHECK_OK(step());
        CHECK(faults_alive() == alive);
    }
    CHECK(passes > 0);
    printf("%s: %ld calls\n", name, passes);
}

/* A device is opened once in a process, so each of these failures has a process of its own. */
static void fail_each_call_of_opening_a_device(void) {
    enum { LAST = 3 };
    for (long passes = 0;; passes++) {
        if (fork() == 0) {
            faults_install();
            faults_arm(passes);
            const bb_status status = bb_device_test(NULL);
            const char *call = faults_disarm();
            check_status(status, call);
            CHECK(faults_alive() == (status == BB_OK ? 2 : 0)); /* the context and the program stay */
            CHECK_OK(bb_device_test(NULL));
            _exit(strcmp(call, "clCreateKernel") == 0 ? LAST : 0); /* the rest is a queue's, which the steps cover */
        }
        int outcome;
        CHECK(wait(&outcome) > 0 && WIFEXITED(outcome) && (WEXITSTATUS(outcome) == 0 || WEXITSTATUS(outcome) == LAST));
        if (WEXITSTATUS(outcome) == LAST)
            return;
    }
}

#define FAIL_EACH_CALL(step, stride) fail_each_call(#step, step, stride)

int main(void) {
    fail_each_call_of_opening_a_device();
    faults_install();
    path = scratch_path("file");
    CHECK_OK(bb_board_generate(16, 16, 1, NULL, &board));
    CHECK_OK(bb_board_generate(4, 4, 1, NULL, &small_board));
    CHECK_OK(bb_gallery_create((const bb_board *[]){board}, 1, NULL, &gallery));
    CHECK_OK(bb_camera_create(BB_LENS_OPENCV, (double[]){100, 0, 32, 0, 100, 32, 0, 0, 1}, NULL, 0, 0, 0, &camera));
    CHECK_OK(bb_detector_create(gallery, NULL, &detector));
    CHECK_OK(bb_detector_create(gallery, &(bb_detector_options){.preset = BB_PRESET_PAPER}, &paper_detector));
    CHECK_OK(bb_tracker_create(gallery, camera, NULL, &tracker));
    image = picture_of(board, 56, 4, 4, 64, 64);
    FAIL_EACH_CALL(detect, 1);
    FAIL_EACH_CALL(detect_with_new_buffers, 1);
    FAIL_EACH_CALL(detect_as_published, 17);
    FAIL_EACH_CALL(track, 1);
    FAIL_EACH_CALL(extract, 1);
    FAIL_EACH_CALL(make_tracker, 1);
    FAIL_EACH_CALL(make_and_store_gallery, 1);
    FAIL_EACH_CALL(load_image, 1);
    FAIL_EACH_CALL(make_and_store_board, 1);
    FAIL_EACH_CALL(make_and_store_rig, 1);
}
