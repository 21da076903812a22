#include "features/blob_fit.h"

_Static_assert(sizeof(bb_frame) == sizeof(bb_ellipse), "the kernels read ellipses as frames");

enum { MOST_FITS_A_LAUNCH = 16384 }; /* 3 GFLOP at most, well inside a display driver's patience */

static const float LENS_BLUR = 0.5F; /* square pixels: a sharp lens, the pixel's area and bilinear sampling */

static const double LARGEST_SCALE = 0.1; /* of the image's mean side */
static const double MOST_SCALE_CHANGE = 4;
static const double LONGEST_ASPECT = 10;
static const double LEAST_MARGIN = 1; /* sigmas from the border, where a fifth of the window is clipped */

void bb_upload_blobs(const bb_pyramid *pyramid, bb_ellipses blobs) {
    bb_queue_write(pyramid->queue, BB_BUFFER_FRAMES, blobs.items, blobs.count * sizeof *blobs.items);
}

void bb_fit_blobs(const bb_pyramid *pyramid, bb_fit_effort effort, bb_ellipses seeds, bb_ellipse *fitted) {
    bb_queue *queue = pyramid->queue;
    bb_upload_blobs(pyramid, seeds);
    for (size_t first = 0; first < seeds.count; first += MOST_FITS_A_LAUNCH)
        BB_LAUNCH(queue, blob_fit,
                  bb_lane_groups(queue, BB_KERNEL_blob_fit, BB_MIN(seeds.count - first, (size_t)MOST_FITS_A_LAUNCH)), 1,
                  BB_BUFFER_AT(pyramid->pixels), BB_BUFFER_AT(pyramid->levels), BB_BUFFER(FRAMES), BB_INT(first),
                  BB_INT(seeds.count), BB_INT(effort.passes), BB_INT(effort.reweighings), BB_FLOAT(LENS_BLUR));
    bb_queue_note_work(queue, BB_KERNEL_blob_fit, (double)seeds.count * effort.flops);
    bb_queue_read(queue, BB_BUFFER_FRAMES, fitted, seeds.count * sizeof *fitted);
}

bool bb_fit_is_valid(const bb_pyramid *pyramid, const bb_ellipse *seed, const bb_ellipse *fitted) {
    const double scale = bb_ellipse_scale(fitted), change = scale / bb_ellipse_scale(seed);
    const double margin_x = fmin(fitted->x + 0.5, pyramid->width - 0.5 - fitted->x) / sqrtf(fitted->xx);
    const double margin_y = fmin(fitted->y + 0.5, pyramid->height - 0.5 - fitted->y) / sqrtf(fitted->yy);
    return fitted->polarity != 0 && scale <= LARGEST_SCALE * sqrt((double)pyramid->width * pyramid->height) &&
           change <= MOST_SCALE_CHANGE && change >= 1 / MOST_SCALE_CHANGE &&
           bb_square(bb_ellipse_major(fitted) / scale) <= LONGEST_ASPECT && fmin(margin_x, margin_y) >= LEAST_MARGIN;
}
