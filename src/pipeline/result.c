#include "pipeline/result.h"

#include <stdlib.h>
#include <string.h>

#include "geometry/centre_errors.h"
#include "geometry/measurement.h"
#include "geometry/minimal.h"
#include "pipeline/surveyed.h"

struct bb_result {
    bb_gallery *gallery;
    bb_camera *camera; /* may be NULL */
    bb_detection *detections;
    size_t count;
    bool finished;
    bb_statistics statistics;
    bb_warnings warnings;
    bb_trace trace;
    bb_arena arena;
};

static const double CORNERS[4][2] = {{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}};

/* The pose leaves part of a stretch unexplained, which the outline should still follow. */
static bb_placement as_seen(const bb_solution *solution, bb_shape *shape) {
    bb_placement placement = solution->placement;
    if (!solution->has_print_steps)
        return placement;
    *shape = *placement.shape, placement.shape = shape;
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        shape->terms[k] += solution->misprint[k];
    if (!shape->is_surveyed)
        shape->is_surveyed = true, shape->half[0] = shape->half[1] = placement.reach;
    return placement;
}

/* H goes through the board's corners. If one has no image, it goes through a small square around a measured blob. */
static void set_outline(const bb_finding *finding, const bb_board_info *board, bb_detection *detection) {
    bb_shape shape;
    const bb_placement seen = as_seen(&finding->branches.best, &shape), *placement = &seen;
    bb_pair pairs[4];
    bool whole = true;
    for (size_t i = 0; i < 4; i++) {
        pairs[i] = (bb_pair){.board = {CORNERS[i][0] * board->width, CORNERS[i][1] * board->height}};
        const bool placed = bb_place(placement, pairs[i].board, pairs[i].pixel);
        detection->corners[2 * i] = placed ? pairs[i].pixel[0] : NAN;
        detection->corners[2 * i + 1] = placed ? pairs[i].pixel[1] : NAN;
        whole &= placed;
    }
    for (size_t i = 0; i < 4 && !whole; i++) {
        for (int axis = 0; axis < 2; axis++)
            pairs[i].board[axis] =
                0.01 * pairs[i].board[axis] + (finding->point_count ? finding->points[0].board[axis] : 0);
        bb_place(placement, pairs[i].board, pairs[i].pixel);
    }
    bb_homography_through(pairs, detection->H);
    const double scale = fabs(detection->H[8]) > 1e-9 ? fabs(detection->H[8]) : 1;
    for (int i = 0; i < 9; i++)
        detection->H[i] /= scale;
}

static bb_status keep_measurement(bb_result *result, const bb_finding *finding, bb_detection *detection) {
    bb_measurement *measurement;
    bb_measured_centre *centres;
    BB_NEW(&result->arena, measurement, 1);
    BB_NEW(&result->arena, centres, finding->point_count);
    for (size_t i = 0; i < finding->point_count; i++) {
        const bb_pair *point = &finding->points[i];
        double covariance[3];
        bb_pair_covariance(point, covariance);
        centres[i] =
            (bb_measured_centre){{(float)point->pixel[0], (float)point->pixel[1]}, .blob = (uint32_t)point->blob};
        for (int k = 0; k < 3; k++)
            centres[i].covariance[k] = (float)(bb_square(BB_CENTRE_WIDENING) * covariance[k]);
    }
    *measurement = (bb_measurement){detection->board,
                                    result->camera,
                                    centres,
                                    finding->point_count,
                                    bb_gallery_symmetry(result->gallery, finding->board),
                                    finding->print_errors};
    measurement->print.tolerance = result->gallery->print_tolerance;
    detection->measurement = measurement;
    return BB_OK;
}

static bb_status describe(bb_result *result, const bb_finding *finding, const bb_shape *shape,
                          bb_detection *detection) {
    const bb_board *board = result->gallery->boards[finding->board];
    double *object_points, *image_points, *deviations;
    uint32_t *blobs;
    BB_NEW(&result->arena, blobs, finding->point_count);
    BB_NEW(&result->arena, deviations, finding->point_count);
    BB_NEW(&result->arena, object_points, 3 * finding->point_count);
    BB_NEW(&result->arena, image_points, 2 * finding->point_count);
    for (size_t i = 0; i < finding->point_count; i++) {
        blobs[i] = (uint32_t)finding->points[i].blob;
        deviations[i] = BB_CENTRE_WIDENING * finding->points[i].deviation;
        bb_surveyed_centre(shape, &finding->points[i], object_points + 3 * i);
        memcpy(image_points + 2 * i, finding->points[i].pixel, sizeof finding->points[i].pixel);
    }
    *detection = (bb_detection){.board = board,
                                .board_index = finding->board,
                                .score = finding->score,
                                .visible = finding->visible,
                                .point_count = finding->point_count,
                                .object_points = object_points,
                                .image_points = image_points,
                                .point_deviations = deviations,
                                .blob_indices = blobs};
    set_outline(finding, &board->info, detection);
    if (bb_finding_placement(finding)->camera && board->info.sized) {
        bb_pose_estimate *estimate;
        BB_NEW(&result->arena, estimate, 1);
        *estimate = finding->estimate;
        bb_make_positive_definite(estimate->covariance);
        detection->estimate = estimate;
        if (estimate->ambiguous)
            detection->ambiguity =
                bb_turns_of_estimate(estimate, &(bb_pose){0}) > 1 ? BB_AMBIGUITY_TURN : BB_AMBIGUITY_MIRROR;
        bb_placement_curvature(bb_finding_placement(finding), detection->curvature);
    }
    if (detection->estimate && finding->lens_errors.count) {
        bb_lens_errors *errors;
        BB_NEW(&result->arena, errors, 1);
        *errors = finding->lens_errors;
        detection->lens_errors = errors;
    }
    if (finding->has_velocity && board->info.sized) {
        double *velocity;
        BB_NEW(&result->arena, velocity, 6);
        detection->velocity = memcpy(velocity, finding->velocity, sizeof finding->velocity);
    }
    return keep_measurement(result, finding, detection);
}

static int by_board_then_height(const void *a, const void *b) {
    const bb_detection *x = a, *y = b;
    return x->board_index != y->board_index ? BB_COMPARE(x->board_index, y->board_index) : BB_COMPARE(x->H[5], y->H[5]);
}

/* A symmetric print's shape counts only if the finding has been turned to suit it. */
static const bb_shape *shape_of(const bb_search *search, const bb_finding *finding) {
    const bb_shape *shape = search->surveyed[finding->board];
    return bb_finding_placement(finding)->shape == shape ||
                   bb_gallery_symmetry(search->gallery, finding->board).turns == 1
               ? shape
               : NULL;
}

static bb_status fill(bb_result *result, const bb_search *search) {
    const bb_findings findings = *search->findings;
    const bb_trace *trace = search->trace;
    if (trace && trace->count) {
        BB_NEW(&result->arena, result->trace.items, trace->count);
        memcpy(result->trace.items, trace->items, trace->count * sizeof *trace->items);
        result->trace.count = trace->count;
    }
    if (findings.count && bb_finding_placement(findings.items)->camera) {
        BB_NEW(&result->arena, result->camera, 1);
        *result->camera = *bb_finding_placement(findings.items)->camera;
    }
    BB_NEW(&result->arena, result->detections, findings.count);
    for (size_t i = 0; i < findings.count; i++)
        BB_TRY(describe(result, &findings.items[i], shape_of(search, &findings.items[i]), &result->detections[i]));
    qsort(result->detections, findings.count, sizeof *result->detections, by_board_then_height);
    return BB_OK;
}

bb_status bb_result_create(const bb_search *search, bb_result **result) {
    bb_result *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    *made = (bb_result){.gallery = bb_gallery_retain(search->gallery),
                        .count = search->findings->count,
                        .finished = !search->deadline->missed,
                        .statistics = *search->statistics,
                        .warnings = *search->warnings};
    const bb_status status = fill(made, search);
    if (status == BB_OK)
        *result = made;
    else
        bb_result_free(made);
    return status;
}

size_t bb_result_get_count(const bb_result *result) { return result->count; }

const bb_detection *bb_result_get_detection(const bb_result *result, size_t index) {
    return index < result->count ? &result->detections[index] : NULL;
}

const bb_statistic *bb_result_get_statistic(const bb_result *result, size_t index) {
    return index < result->statistics.count ? &result->statistics.entries[index] : NULL;
}

const char *bb_result_get_warning(const bb_result *result, size_t index) {
    for (int kind = 0; kind < BB_WARNING_KINDS; kind++)
        if (result->warnings.texts[kind][0] && index-- == 0)
            return result->warnings.texts[kind];
    return NULL;
}

int bb_result_is_finished(const bb_result *result) { return result->finished; }

const bb_trace_event *bb_private_result_trace(const bb_result *result, size_t *count) {
    *count = result->trace.count;
    return result->trace.items;
}

void bb_result_free(bb_result *result) {
    if (!result)
        return;
    bb_gallery_free(result->gallery);
    bb_arena_free(&result->arena);
    free(result);
}
