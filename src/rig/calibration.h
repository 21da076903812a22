/* The adjustment that Python's `calibrate` runs. The package declares these too. */
#pragma once

#include "base/error.h"

typedef struct {
    const bb_camera *start;
    int coefficients;
    bb_pose mount; /* from the first camera to this one; it is fitted */
    bb_intrinsics fitted;
    double pupil; /* mm; 0 unless it matters */
} bb_calibrated_camera;

typedef struct {
    bb_pose place;      /* on its target */
    double mm, radians; /* the deviations of that; 0 for a board that is a target by itself */
    int is_kept;        /* whether it joins the rig */
    double stretch;     /* of y over x, which is fitted */
} bb_calibrated_print;

/* In the order of their stations, and then of their cameras. */
typedef struct {
    size_t camera, station, print;
    const bb_measurement *measurement;
    int turns; /* of its pattern, that lead from the measured blobs to the true ones */
    /* These are fitted. Each row is a blob in the camera's frame, its pixel, its residual and its deviation. */
    bb_pose pose;
    double drift[6];
    double (*rows)[8];
    size_t count;
} bb_calibrated_view;

typedef struct {
    bb_calibrated_camera *cameras;
    bb_calibrated_print *prints;
    bb_pose *stations; /* from a target to the first camera; they are fitted */
    bb_calibrated_view *views;
    size_t camera_count, print_count, station_count, view_count;
} bb_calibration;

/* Without `rig` it makes only a first fit. */
BB_PRIVATE_API bb_status bb_private_calibrate(bb_calibration *calibration, bb_rig **rig);
