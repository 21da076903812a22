/* How a blob's measured centre errs. Every fit to centres takes its weights from here.
 *
 * The error has two parts. One is the centre's own: the pixels' noise, as a 2 x 2 covariance. The other is a smooth
 * warp that it shares with its neighbours, from uneven light, compression and all that the models of the lens and the
 * print lack. More blobs do not average that part out. A fit to one view cannot tell it from the pose, and so
 * multiplies its variance. An adjustment of many views fits each one's warp, and learns how large they are. */
#pragma once

#include "geometry/placement.h"

/* The device takes its pixels' errors to be independent. Demosaicing and compression multiply the variance of a whole
 * board's field by the first of these, and a single centre's deviation by the second. Both are from simulated frames.
 */
#define BB_PIXEL_CORRELATION 1.3
#define BB_CENTRE_WIDENING 1.25

/* Even where no warp shows, a pose's variance is so many times that from independent errors. */
#define BB_LEAST_CORRELATION 3.0
/* And so many times more if only keypoints were matched, since the paper is then of a shape that no model follows. */
#define BB_KEYPOINT_CORRELATION 4.0

/* Beside a fitted warp, what is left of that part multiplies the variance by this. */
#define BB_RESIDUAL_CORRELATION 1.5

/* A covariance is xx, xy and yy, in square pixels. */
void bb_pair_set_covariance(bb_pair *pair, const double covariance[3]);
void bb_pair_covariance(const bb_pair *pair, double covariance[3]);

/* Takes an error (x, y) from pixels to standard deviations. */
static inline void bb_pair_whiten(const bb_pair *pair, double *x, double *y) {
    const double along = pair->narrow[0] * *x + pair->narrow[1] * *y, weight = 1 / pair->deviation;
    *x = (*x + along * pair->narrow[0]) * weight;
    *y = (*y + along * pair->narrow[1]) * weight;
}

/* The nearest on the board, other than itself. */
const bb_pair *bb_nearest_pair(const bb_pair *pair, const bb_pair *pairs, size_t count);

/* How many times a pose's variance exceeds that from independent errors, going by how alike neighbours' residuals are.
 */
double bb_centres_correlation(const bb_placement *placement, const bb_pair *pairs, size_t count);
