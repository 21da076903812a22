/* How hard the adaptive search tries. The default and the fast preset differ in nothing else. */
#pragma once

#include <stdbool.h>

typedef struct {
    double fine_pixels, tracked_pixels; /* the most that a board's last alignment compares */
    int centres;                        /* of its largest blobs, that are then measured one by one */
    double direct_odds;                 /* from which a hypothesis needs no coarse alignment */
    double halving_side; /* pixels; where no smaller board is wanted, the image is searched at half its size */
    float ease;          /* nats by which the search ends sooner where every board was plain */
    float least_depth;   /* of a blob, as a share of the paper's brightness */
    bool is_thorough;    /* whether it seeks hard boards beside found ones, and measures large ones again */
} bb_budget;
