/* Nats for each unit of a feature. `scripts/bench --parts identity` fits and writes these. */
#pragma once

static const double IDENTITY_WEIGHTS[] = {
    -4.627, /* prior */
    0.250,  /* agreement of the pixels, in nats */
    3.922,  /* log of its independent samples, while they are few */
    0.720,  /* the hypothesis's own odds */
    -3.886, /* log of the cost of warping it flat */
    -6.638, /* oddness of the camera's tone curve */
    -0.448, /* log of the blur */
    -4.232, /* share of its ink that is bare paper */
    -3.000, /* whether it is near a clear neighbour's plane, where many are tried */
    1.498,  /* how well it shares that plane */
    -1.373, /* log of its misfit over that neighbour's */
    -2.444, /* whether the alignment is only coarse */
    -0.682, /* log of the gallery's size */
};
