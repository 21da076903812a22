/* How much a video's frames are warped, as a phone's stabilisation and its shutter do it. One board cannot tell such a
 * strain from a tilt, but two that lie still then seem to move against each other. */
#pragma once

#include "geometry/influence.h"

typedef struct {
    double variance;        /* of each term of the local strain, as it has been measured */
    double unit[36];        /* the covariance of the board's pose for a variance of 1 */
    bb_pose_estimate alone; /* with none of that */
    size_t partner;         /* the board that it is compared with, */
    bb_pose usual;          /* its mean pose in that one's frame, */
    int frames;             /* over so many frames, */
    bool has_moved;         /* and whether they have really moved since they met */
} bb_strain;

/* Notes a finished estimate, and widens it by the strain so far. */
void bb_allow_for_strain(const bb_influence *influence, bb_strain *strain, bb_pose_estimate *estimate);

/* Learns from this frame's estimates of two boards. */
void bb_learn_strain(size_t partner, const bb_strain *other, bb_strain *strain);
