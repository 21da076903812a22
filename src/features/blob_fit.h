/* The robust log-quadratic fit of each blob's centre and shape. */
#pragma once

#include "features/ellipse.h"
#include "features/pyramid.h"

/* A pass lays the sample grid anew; each reweighing is one more IRLS iteration on it. */
typedef struct {
    int passes, reweighings, flops;
} bb_fit_effort;

/* clang-format off */
#define BB_QUICK_FIT {2, 1, 29000}
/* clang-format on */

/* Makes these the blobs that the next kernels work on. */
void bb_upload_blobs(const bb_pyramid *pyramid, bb_ellipses blobs);

/* Queues the fit of `seeds` into `fitted`, and leaves the same in BB_BUFFER_FRAMES. A failed fit has polarity 0. */
void bb_fit_blobs(const bb_pyramid *pyramid, bb_fit_effort effort, bb_ellipses seeds, bb_ellipse *fitted);

/* The paper's validity guards on a fit. */
bool bb_fit_is_valid(const bb_pyramid *pyramid, const bb_ellipse *seed, const bb_ellipse *fitted);
