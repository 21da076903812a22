/* A rig: named boards, their poses on one rigid body, and how well those are known. It is immutable and shared. */
#pragma once

#include <stdatomic.h>

#include "adjust/poses.h"
#include "board/board.h"
#include "geometry/shape.h"
#include "rig/names.h"

enum { BB_MOST_CALIBRATIONS = 8 }; /* whose errors are shared; any more count as each sighting's own */

/* Calibrations, and the errors that each is thought to have. */
typedef struct {
    uint64_t ids[BB_MOST_CALIBRATIONS];
    double errors[BB_MOST_CALIBRATIONS][BB_LENS_NODES][6];
    size_t count;
} bb_calibrations;

typedef struct {
    uint64_t content; /* of the board that it is a print of */
    size_t blob_count;
    bb_shape shape;
} bb_surveyed_print;

/* The nodes are so many boards' poses, the terms that are their prints' own, the printer's, and the calibrations'. */
static inline size_t bb_own_node(size_t boards, size_t board) { return boards + board; }
static inline size_t bb_printer_node(size_t boards) { return 2 * boards; }
static inline size_t bb_lens_node(size_t boards, size_t calibration) {
    return 2 * boards + 1 + BB_LENS_NODES * calibration;
}

struct bb_rig {
    bb_rig_member *members;
    size_t count;
    bb_names names;
    double tolerance[2]; /* mm and radians; both 0 unless it was measured by hand */
    double *sizes;       /* that its file gave the members, or 0 */

    /* Of one that was estimated. */
    bb_surveyed_print **prints; /* NULL for each member that has none */
    double printer[BB_SHAPE_TERMS];
    bb_calibrations calibrations;
    bb_prior information;
    size_t *variables; /* each node's in the factor; BB_NONE for one that is exact or unknown */
    bb_sparse factor, inverse;
    double (*covariances)[36]; /* of each node */
    bb_left_out *left_out;
    size_t left_out_count;

    atomic_int references;
    bb_arena arena;
};

bb_rig *bb_rig_retain(const bb_rig *rig);

bb_status bb_rig_set_tolerance(bb_rig *rig, double mm, double radians);

/* The pose from a frame near this point to the rig's. A camera's pose is about the origin, so a far one would tie its
 * position to its rotation more tightly than rounding allows. Within 50 m it is the rig's own frame. */
bb_pose bb_local_frame(const double point[3]);

static inline bool bb_rig_has_tolerance(const bb_rig *rig) { return rig->tolerance[0] > 0 || rig->tolerance[1] > 0; }

static inline bool bb_rig_has_variable(const bb_rig *rig, size_t node) {
    return rig->variables && node < bb_lens_node(rig->count, rig->calibrations.count) &&
           rig->variables[node] != BB_NONE;
}

/* A node as the rig has it, and as it is expected to be. */
bb_variable bb_rig_node(const bb_rig *rig, size_t node);

/* NULL unless the member's print has been surveyed, and is of this very board. */
const bb_shape *bb_rig_shape(const bb_rig *rig, size_t member, const bb_board *board);

/* It keeps a copy. */
bb_status bb_rig_set_print(bb_rig *rig, size_t member, const bb_surveyed_print *print);

/* For the report: a member's terms and then their standard deviations, and the RMS of its finer shape in mm. Returns 0
 * if it has not been surveyed. */
BB_PRIVATE_API int bb_private_rig_print(const bb_rig *rig, size_t member, double numbers[2 * BB_SHAPE_TERMS + 1]);

/* Its file, in memory. Writing returns the bytes that it takes, or 0 if memory runs out. */
BB_PRIVATE_API size_t bb_private_rig_to_text(const bb_rig *rig, char *text, size_t bytes);
BB_PRIVATE_API bb_status bb_private_rig_from_text(const char *text, size_t bytes, bb_rig **rig);

/* A calibration's index, which is a new one if there is room. BB_NONE if there is none, or the sighting has no errors.
 */
size_t bb_calibration_of(bb_calibrations *calibrations, const bb_rig_sighting *sighting);

bb_status bb_check_sightings(const bb_rig_sighting *sightings, size_t count);

/* From the sightings of the first release. */
bb_status bb_widen_sightings(bb_arena *arena, const bb_sighting *sightings, size_t count, bb_rig_sighting **widened);
