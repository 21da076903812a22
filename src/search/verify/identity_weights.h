/* Nats for each unit of a feature. `scripts/bench --parts identity` fits and writes these. */
#pragma once

static const double IDENTITY_WEIGHTS[] = {
    3.470,  /* prior */
    0.195,  /* agreement of the pixels, in nats */
    0.775,  /* the hypothesis's own odds */
    -2.109, /* log of the cost of warping it flat */
    -2.239, /* oddness of the camera's tone curve */
    -1.944, /* elongation of the blur */
    1.780,  /* how well it shares a neighbour's plane */
    -5.498, /* share of its ink that is bare paper */
};
