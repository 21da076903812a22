/* The public interface's promises on ownership, threads, arguments and image files. */
#include <pthread.h>
#include <string.h>

#include "io/file.h"
#include "support.h"

static const double K[9] = {500, 0, 60, 0, 500, 55, 0, 0, 1};

typedef struct {
    bb_board *board;
    bb_camera *camera;
    bb_gallery *gallery;
    bb_detector *detector;
    bb_tracker *tracker;
    bb_result *result;
    bb_image image;
} objects;

static objects make_objects(void) {
    objects o;
    CHECK_OK(bb_board_generate(30, 30, 1, NULL, &o.board));
    CHECK_OK(bb_camera_create(BB_LENS_OPENCV, K, NULL, 0, 0, 0, &o.camera));
    CHECK_OK(bb_gallery_create((const bb_board *[]){o.board}, 1, NULL, &o.gallery));
    CHECK_OK(bb_detector_create(o.gallery, NULL, &o.detector));
    CHECK_OK(bb_tracker_create(o.gallery, o.camera, NULL, &o.tracker));
    o.image = picture_of(o.board, 100, 10, 5, 121, 111);
    CHECK_OK(bb_detector_detect(o.detector, &o.image, o.camera, NULL, &o.result));
    return o;
}

static void check_result(const bb_result *result) {
    CHECK(bb_result_get_count(result) == 1 && !bb_result_get_detection(result, 1));
    const bb_detection *found = bb_result_get_detection(result, 0);
    CHECK(bb_board_get_info(found->board)->width == 30);
    CHECK_NEAR(found->corners[0], 9.5, 0.1);
}

#define FREE(kind) (bb_##kind##_free(o->kind), o->kind = NULL)

static void free_one(objects *o, int which) {
    switch (which) {
    case 0: FREE(board); break;
    case 1: FREE(camera); break;
    case 2: FREE(gallery); break;
    case 3: FREE(detector); break;
    case 4: FREE(tracker); break;
    default: FREE(result);
    }
}

static void use_what_is_left(const objects *o) {
    bb_result *fresh[2] = {NULL, NULL};
    CHECK(!o->detector || bb_detector_detect(o->detector, &o->image, o->camera, NULL, &fresh[0]) == BB_OK);
    CHECK(!o->tracker || bb_tracker_update(o->tracker, &o->image, &fresh[1]) == BB_OK);
    for (int i = 0; i < 3; i++)
        if (i < 2 ? fresh[i] : o->result)
            check_result(i < 2 ? fresh[i] : o->result);
    bb_result_free(fresh[0]);
    bb_result_free(fresh[1]);
}

static void any_order_of_freeing_is_safe(void) {
    for (int order = 0; order < 12; order++) {
        objects o = make_objects();
        for (int step = 0; step < 6; step++) {
            free_one(&o, (order < 6 ? order + step : order - step) % 6);
            use_what_is_left(&o);
        }
    }
}

static void *detect_again(void *shared) {
    const objects *o = shared;
    for (int i = 0; i < 5; i++) {
        bb_result *result;
        CHECK_OK(bb_detector_detect(o->detector, &o->image, o->camera, NULL, &result));
        CHECK(bb_result_get_detection(result, 0)->estimate->pose.t[2] ==
              bb_result_get_detection(o->result, 0)->estimate->pose.t[2]);
        bb_result_free(result);
    }
    return NULL;
}

static void threads_share_a_detector(objects *o) {
    pthread_t threads[3];
    for (size_t i = 0; i < BB_LENGTH(threads); i++)
        CHECK(pthread_create(&threads[i], NULL, detect_again, o) == 0);
    for (size_t i = 0; i < BB_LENGTH(threads); i++)
        pthread_join(threads[i], NULL);
}

#define CHECK_REFUSED(call, status, word) CHECK((call) == (status) && strstr(bb_last_error(), word))

static void wrong_arguments_are_named(const objects *o) {
    bb_result *result;
    bb_gallery *gallery;
    bb_image image = o->image;
    CHECK_REFUSED(bb_detector_detect(NULL, &image, NULL, NULL, &result), BB_ERROR_ARGUMENT, "detector");
    CHECK_REFUSED(bb_detector_detect(o->detector, NULL, NULL, NULL, &result), BB_ERROR_ARGUMENT, "image");
    CHECK_REFUSED(bb_detector_detect(o->detector, &image, NULL, NULL, NULL), BB_ERROR_ARGUMENT, "result");
    CHECK_REFUSED(bb_gallery_create((const bb_board *[]){NULL}, 1, NULL, &gallery), BB_ERROR_ARGUMENT, "boards[0]");
    CHECK_REFUSED(bb_gallery_create(NULL, 20001, NULL, &gallery), BB_ERROR_LIMIT, "20000");
    image.stride = 5;
    CHECK_REFUSED(bb_detector_detect(o->detector, &image, NULL, NULL, &result), BB_ERROR_ARGUMENT, "stride");
    image.width = image.height = 30000;
    CHECK_REFUSED(bb_detector_detect(o->detector, &image, NULL, NULL, &result), BB_ERROR_LIMIT, "500 megapixels");
    CHECK(!result && !gallery);

    bb_board *board;
    bb_board_options options;
    bb_board_options_defaults(&options);
    const char *const not_utf8[] = {"K\xf6ln", "\xed\xa0\x80"};
    for (size_t i = 0; i < BB_LENGTH(not_utf8); i++) {
        options.name = not_utf8[i];
        CHECK_REFUSED(bb_board_generate(30, 30, 1, &options, &board), BB_ERROR_ARGUMENT, "UTF-8");
    }
}

static void odd_sizes_stay_in_bounds(const objects *o) {
    const int sizes[][2] = {{1, 1}, {3, 5000}, {5000, 8}, {8, 8}, {9, 17}, {127, 31}};
    for (size_t i = 0; i < BB_LENGTH(sizes); i++) {
        uint8_t *noise = scratch(sizes[i][0], sizes[i][1]);
        for (int k = 0; k < sizes[i][0] * sizes[i][1]; k++)
            noise[k] = (uint8_t)uniform(0, 256);
        const bb_image image = grey_image(noise, sizes[i][0], sizes[i][1]);
        bb_result *result;
        CHECK_OK(bb_tracker_update(o->tracker, &image, &result));
        CHECK(bb_result_get_count(result) == 0);
        bb_result_free(result);
    }
}

/* A board that slides by a pixel a frame, which at its distance of 150 mm is 0.3 mm. */
static void a_tracker_gives_a_velocity(const objects *o) {
    bb_camera_options lens;
    bb_camera *camera;
    bb_tracker *tracker;
    bb_camera_options_defaults(&lens);
    lens.readout = 0; /* the pictures have no skew */
    lens.covariance = (const double[16]){[0] = 25, [1] = 25, [4] = 25, [5] = 25};
    CHECK_OK(bb_camera_create_with(BB_LENS_OPENCV, K, NULL, 0, 0, 0, &lens, &camera));
    CHECK_OK(bb_tracker_create(o->gallery, camera, NULL, &tracker));
    for (int frame = 0; frame < 4; frame++) {
        const bb_image image = picture_of(o->board, 100, 8 + frame, 5, 121, 111);
        const double time = 0.1 * frame;
        bb_result *result;
        CHECK_OK(bb_tracker_update_with(tracker, &image, &(bb_call_options){.time = &time}, &result));
        const bb_detection *found = bb_result_get_detection(result, 0);
        CHECK(found && !found->velocity == (frame == 0));
        CHECK(frame < 3 || fabs(found->velocity[0] - 3) < 0.3);
        /* 1 % of the focal length, and so of the distance */
        CHECK(frame < 3 || fabs(sqrt(found->estimate->covariance[14]) - 1.5) < 0.3);
        bb_result_free(result);
    }
    bb_tracker_free(tracker);
    bb_camera_free(camera);
}

static void a_large_board_has_many_centres(void) {
    bb_board *board;
    bb_gallery *gallery;
    bb_detector *detector;
    bb_result *result;
    CHECK_OK(bb_board_generate(80, 80, 1, NULL, &board));
    CHECK_OK(bb_gallery_create((const bb_board *[]){board}, 1, NULL, &gallery));
    CHECK_OK(bb_detector_create(gallery, NULL, &detector));
    const bb_image image = picture_of(board, 320, 10, 10, 340, 340);
    CHECK_OK(bb_detector_detect(detector, &image, NULL, NULL, &result));
    const bb_detection *found = bb_result_get_detection(result, 0);
    CHECK(found && found->point_count > 300);
    for (size_t i = 0; i < found->point_count; i++)
        CHECK_NEAR(found->image_points[2 * i], 169.5 + 4 * found->object_points[3 * i],
                   0.1 + 3 * found->point_deviations[i]);
    bb_result_free(result);
    bb_detector_free(detector);
    bb_gallery_free(gallery);
    bb_board_free(board);
}

/* The board is 150 mm away, and the rig's origin is 100 mm behind it. */
static void a_standard_board_locates_a_rig(const objects *o) {
    bb_board *board;
    bb_gallery *gallery;
    bb_detector *detector;
    bb_result *result;
    bb_rig *rig;
    CHECK_REFUSED(bb_board_standard(10000, 30, 30, NULL, &board), BB_ERROR_ARGUMENT, "9999");
    CHECK_REFUSED(bb_gallery_standard(0.03, 50, NULL, &gallery), BB_ERROR_ARGUMENT, "metres");
    CHECK_OK(bb_board_standard(42, 30, 30, NULL, &board));
    CHECK_OK(bb_gallery_standard(30, 50, NULL, &gallery));
    CHECK_OK(bb_rig_create_with(&(bb_rig_member){"42", {{1, 0, 0, 0, 1, 0, 0, 0, 1}, {0, 0, -100}}}, 1, 2, 0, &rig));
    CHECK_OK(bb_detector_create(gallery, &(bb_detector_options){.rigs = (const bb_rig *[]){rig}, .rig_count = 1},
                                &detector));
    const bb_image image = picture_of(board, 100, 10, 5, 121, 111);
    CHECK_OK(bb_detector_detect_with(detector, &image, o->camera, NULL, &(bb_call_options){.smallest = 80}, &result));
    check_result(result);
    const bb_detection *found = bb_result_get_detection(result, 0);
    CHECK(bb_board_get_info(found->board)->id == 42);
    CHECK(!bb_gallery_get_warning(gallery, 0) && !bb_result_get_warning(result, 0));
    bb_pose_estimate located;
    int used;
    CHECK_OK(
        bb_rig_locate_with(rig, &(bb_rig_sighting){.board = "42", .estimate = found->estimate}, 1, &located, &used));
    CHECK_NEAR(located.pose.t[2], 250, 0.5);
    CHECK_NEAR(sqrt(located.covariance[14]), 2, 0.2);
    bb_rig_free(rig);
    bb_result_free(result);
    bb_detector_free(detector);
    bb_gallery_free(gallery);
    bb_board_free(board);
}

static bb_status load_text(const char *text, bb_image **image) {
    const char *path = scratch_path("image");
    CHECK_OK(bb_file_write(path, (bb_bytes){(const uint8_t *)text, strlen(text)}));
    return bb_image_load(path, image);
}

static void image_files_are_checked(void) {
    bb_image *image;
    CHECK_OK(load_text("P5 2 1 65535\n\x01\x02\x03\x04", &image));
    CHECK(image->type == BB_SAMPLE_UINT16 && ((const uint16_t *)image->pixels)[1] == 0x0304);
    bb_image_free(image);
    CHECK_REFUSED(load_text("P5 20000 20000 255\nabc", &image), BB_ERROR_FORMAT, "truncated");
    CHECK_REFUSED(load_text("P5 60000 60000 255\nabc", &image), BB_ERROR_LIMIT, "500 megapixels");
    CHECK_REFUSED(load_text("", &image), BB_ERROR_FORMAT, "not a JPEG");
    CHECK_REFUSED(bb_image_load(scratch_path("absent"), &image), BB_ERROR_FILE, "absent");
}

int main(void) {
    any_order_of_freeing_is_safe();
    objects o = make_objects();
    threads_share_a_detector(&o);
    wrong_arguments_are_named(&o);
    use_what_is_left(&o);
    odd_sizes_stay_in_bounds(&o);
    a_tracker_gives_a_velocity(&o);
    a_large_board_has_many_centres();
    a_standard_board_locates_a_rig(&o);
    image_files_are_checked();
    for (int which = 0; which < 6; which++)
        free_one(&o, which);
}
