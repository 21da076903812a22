/* What every search shares: its inputs, and the boards that it has found. */
#pragma once

#include "features/host_levels.h"
#include "geometry/estimate.h"
#include "geometry/print_errors.h"
#include "match/gallery.h"
#include "photometric/evidence.h"
#include "search/budget.h"
#include "search/trace.h"
#include "search/warnings.h"

typedef struct {
    size_t board; /* index in the gallery */
    bb_branches branches;
    bb_pose_estimate estimate; /* only with a camera */
    bb_lens_errors lens_errors;
    bb_print_errors print_errors;
    double velocity[6];
    bool has_velocity, vibrates; /* the latter if a rolling shutter has made it wavy */
    double mirror_evidence;      /* for the best branch, with that of earlier frames; in the units of a margin */
    double score, visible;
    double misfit;            /* as in its evidence; 0 if the pixels were not compared */
    double centre[2], radius; /* pixels: a circle around it, which bb_findings_add sets; infinite if it has none */
    bb_pair *points;
    size_t point_count;
    bool has_centroids; /* whether those are large discs', which need no second measurement */
    bb_appearance appearance;
    bb_visibility map; /* `seen` is NULL unless the pixels were compared; the whole board then counts as seen */
} bb_finding;

typedef struct {
    bb_finding *items;
    size_t count, capacity;
    size_t added; /* ever, including those since displaced; the newest come last */
} bb_findings;

typedef struct {
    double time; /* on bb_clock; infinite for none */
    bool missed; /* whether work was left undone for it */
} bb_deadline;

typedef struct {
    bb_arena *arena;
    const bb_gallery *gallery;
    const bb_budget *budget;
    const bb_pyramid *pyramid;
    const bb_camera *camera;         /* may be NULL */
    const bb_shape *const *surveyed; /* each board's print, or NULL */
    bb_statistics *statistics;
    bb_findings *findings;
    bb_deadline *deadline;
    bb_warnings *warnings;
    bb_host_levels *host_levels;
    struct bb_surveyed_spots *spots; /* what has been measured of repeating patterns, in this view */
    double smallest;       /* pixels along the longer side of the smallest board that must be found; 0 for any */
    bb_trace *trace;       /* NULL unless the detector profiles */
    bb_arena *trace_arena; /* which outlives a view's */
} bb_search;

bb_status bb_trace_add(const bb_search *search, bb_trace_event event);

/* A placement of one of the gallery's boards, that a solver has yet to fill in. */
bb_placement bb_search_blank(const bb_search *search, size_t board);

static inline const bb_placement *bb_finding_placement(const bb_finding *finding) {
    return &finding->branches.best.placement;
}

/* Whether the pixel shows this board, and so can show no other. */
bool bb_finding_claims(const bb_gallery *gallery, const bb_finding *finding, const double pixel[2]);

/* Whether a pair, or another placement at one of the board's points, is of the same copy of that board. Every test for
 * duplicates goes by these. */
bool bb_has_pair(const bb_placement *placement, const bb_pair *pair);
bool bb_same_copy(const bb_placement *a, const bb_placement *b, const double point[2]);

/* Completes the finding's estimate and keeps it, unless it has none or a better one explains the same pixels. */
bb_status bb_findings_add(bb_arena *arena, const bb_gallery *gallery, bb_findings *findings, bb_finding finding);

/* A finding from blob centres alone. It owns nothing: `points` must outlive it. */
bb_finding bb_finding_of_points(const bb_gallery *gallery, size_t board, const bb_branches *branches, bb_pair *points,
                                size_t count, double score);
