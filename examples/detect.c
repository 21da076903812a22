/* Prints where a board is in an image.
 *
 *   cc detect.c $(pkg-config --cflags --libs blobboards) -o detect
 *   ./detect board.json photo.png FOCAL_LENGTH_IN_PIXELS */
#include <blobboards.h>
#include <stdio.h>
#include <stdlib.h>

static void check(bb_status status) {
    if (status != BB_OK) {
        fprintf(stderr, "%s\n", bb_last_error());
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: %s BOARD IMAGE FOCAL_LENGTH\n", argv[0]);
        return 2;
    }
    bb_board *board;
    bb_gallery *gallery;
    bb_detector *detector;
    check(bb_board_load(argv[1], &board));
    check(bb_gallery_create((const bb_board *[]){board}, 1, NULL, &gallery));
    check(bb_detector_create(gallery, NULL, &detector));

    bb_image *image;
    bb_camera *camera;
    bb_result *result;
    check(bb_image_load(argv[2], &image));
    const double focal = strtod(argv[3], NULL);
    const double K[9] = {focal, 0, (image->width - 1) / 2.0, 0, focal, (image->height - 1) / 2.0, 0, 0, 1};
    check(bb_camera_create(BB_LENS_OPENCV, K, NULL, 0, image->width, image->height, &camera));
    check(bb_detector_detect(detector, image, camera, NULL, &result));
    for (size_t i = 0; i < bb_result_get_count(result); i++) {
        const bb_detection *found = bb_result_get_detection(result, i);
        const double *t = found->estimate->pose.t;
        printf("%s at %.2f %.2f %.2f mm\n", bb_board_get_info(found->board)->name, t[0], t[1], t[2]);
    }

    bb_result_free(result);
    bb_camera_free(camera);
    bb_image_free(image);
    bb_detector_free(detector);
    bb_gallery_free(gallery);
    bb_board_free(board);
    return 0;
}
