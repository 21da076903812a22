/* A rig: named boards, their poses on one rigid body, and how well those are known. It is immutable and shared. */
#pragma once

#include <stdatomic.h>

#include "adjust/poses.h"
#include "rig/names.h"

enum { BB_MOST_CALIBRATIONS = 8 }; /* whose errors are shared; any more count as each sighting's own */

/* Calibrations, and the errors that each is thought to have. */
typedef struct {
    uint64_t ids[BB_MOST_CALIBRATIONS];
    double errors[BB_MOST_CALIBRATIONS][BB_LENS_NODES][6];
    size_t count;
} bb_calibrations;

struct bb_rig {
    bb_rig_member *members;
    size_t count;
    bb_names names;
    double tolerance[2]; /* mm and radians; both 0 unless it was measured by hand */

    /* Of one that was estimated. The nodes are the members, and then three for each calibration. */
    bb_calibrations calibrations;
    bb_prior information;
    size_t *variables; /* each node's in the factor; BB_NONE for a board that fixes the frame */
    bb_sparse factor;
    bb_left_out *left_out;
    size_t left_out_count;

    atomic_int references;
    bb_arena arena;
};

bb_rig *bb_rig_retain(const bb_rig *rig);

static inline bool bb_rig_has_tolerance(const bb_rig *rig) { return rig->tolerance[0] > 0 || rig->tolerance[1] > 0; }

/* Factors the information, once it and the calibrations have been filled in. */
bb_status bb_rig_factor(bb_rig *rig);

/* A calibration's index, which is a new one if there is room. BB_NONE if there is none, or the sighting has no errors.
 */
size_t bb_calibration_of(bb_calibrations *calibrations, const bb_rig_sighting *sighting);

/* Six numbers that are expected to be as they are now. */
bb_variable bb_numbers_node(const double numbers[6], bb_stage stage);

bb_status bb_check_sightings(const bb_rig_sighting *sightings, size_t count);

/* From the sightings of the first release. */
bb_status bb_widen_sightings(bb_arena *arena, const bb_sighting *sightings, size_t count, bb_rig_sighting **widened);
