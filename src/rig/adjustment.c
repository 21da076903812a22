/* The public calls that estimate a rig. */
#include <stdlib.h>
#include <string.h>

#include "bundle/assumptions.h"
#include "rig/survey.h"

struct bb_adjustment {
    bb_layout_options options;
    bb_rig_sighting *sightings;
    size_t count, capacity;
    bb_taped_distance *distances;
    size_t distance_count, distance_capacity;
    bb_surveyed_centre *centres;
    size_t centre_count, centre_capacity;
    const bb_camera *camera; /* the newest that has been copied */
    bb_layout_report report;
    atomic_bool is_solved;
    bb_arena arena;
};

static bb_status estimate(const bb_layout_request *request, bb_layout_report *report, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    bb_arena arena = {0};
    const bb_status status = bb_estimate_layout(&arena, request, report, rig);
    bb_arena_free(&arena);
    if (status != BB_OK) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status;
}

bb_status bb_rig_estimate_with(const bb_rig_sighting *sightings, size_t count, const bb_layout_options *options,
                               bb_rig **rig) {
    const bb_layout_request request = {sightings, count, .options = options ? *options : (bb_layout_options){0}};
    return estimate(&request, &(bb_layout_report){0}, rig);
}

/* This call's programs know nothing of boards that are left out, so those that a photograph could add are errors. */
static bb_status check_whole(const bb_rig *rig) {
    for (const bb_left_out *why = rig->left_out; why != rig->left_out + rig->left_out_count; why++) {
        BB_REQUIRE(why->reason != BB_LEFT_OUT_UNLINKED,
                   "no chain of photographs links \"%s\" to \"%s\": take one that shows both", why->board, why->other);
        BB_REQUIRE(why->reason != BB_LEFT_OUT_AMBIGUOUS,
                   "every view of \"%s\" leaves its mirror pose open: add a closer or more oblique one", why->board);
    }
    return BB_OK;
}

bb_status bb_rig_estimate(const bb_sighting *sightings, size_t count, const char *origin, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    bb_arena arena = {0};
    bb_rig_sighting *widened;
    bb_status status = bb_widen_sightings(&arena, sightings, count, &widened);
    status =
        status == BB_OK ? bb_rig_estimate_with(widened, count, &(bb_layout_options){.origin = origin}, rig) : status;
    bb_arena_free(&arena);
    if (status == BB_OK && (status = check_whole(*rig)) != BB_OK) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status;
}

/* Makes `pointer`, unless it is NULL, point at a copy of `count` elements. */
#define KEEP(adjustment, pointer, count) \
    do { \
        if (pointer) { \
            void *copy = bb_arena_allocate(&(adjustment)->arena, (count), sizeof *(pointer)); \
            if (!copy) \
                return BB_OUT_OF_MEMORY(); \
            (pointer) = memcpy(copy, (pointer), (count) * sizeof *(pointer)); \
        } \
    } while (0)

static bb_status keep_origin(bb_adjustment *a) {
    KEEP(a, a->options.origin, strlen(a->options.origin) + 1);
    return BB_OK;
}

bb_status bb_adjustment_create(const bb_layout_options *options, bb_adjustment **adjustment) {
    BB_REQUIRE_GIVEN(adjustment);
    bb_adjustment *made = *adjustment = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->options = options ? *options : made->options;
    if (made->options.known)
        bb_rig_retain(made->options.known);
    const bb_status status = keep_origin(made);
    if (status != BB_OK) {
        bb_adjustment_free(made);
        *adjustment = NULL;
    }
    return status;
}

static bb_status keep_measurement(bb_adjustment *a, bb_rig_sighting *sighting) {
    bb_measurement *own;
    BB_NEW(&a->arena, own, 1);
    *own = *sighting->measurement;
    if (own->camera && a->camera && bb_is_same_lens(a->camera, own->camera))
        own->camera = a->camera;
    else
        KEEP(a, own->camera, 1);
    a->camera = own->camera;
    KEEP(a, own->centres, own->count);
    bb_board_retain(own->board);
    sighting->measurement = own;
    return BB_OK;
}

bb_status bb_adjustment_add_sighting(bb_adjustment *a, const bb_rig_sighting *sighting) {
    BB_REQUIRE(a, "adjustment is NULL");
    BB_REQUIRE_GIVEN(sighting);
    BB_REQUIRE(sighting->board, "sightings[%zu] has no name", a->count);
    BB_TRY(bb_edge_open(sighting, a->count, &(bb_edge){0}));
    BB_RESERVE(&a->arena, a->sightings, a->count, a->capacity, 1);
    bb_rig_sighting own = *sighting;
    KEEP(a, own.board, strlen(own.board) + 1);
    KEEP(a, own.estimate, 1);
    KEEP(a, own.camera, 1);
    KEEP(a, own.lens_errors, 1);
    if (own.measurement)
        BB_TRY(keep_measurement(a, &own));
    a->sightings[a->count++] = own;
    return BB_OK;
}

bb_status bb_adjustment_add_distance(bb_adjustment *adjustment, const char *a, const char *b, double mm,
                                     double deviation) {
    BB_REQUIRE_GIVEN(adjustment);
    BB_REQUIRE(a && b, "a distance needs two boards' names");
    BB_REQUIRE(strcmp(a, b) != 0, "a distance is between two boards, and not from \"%s\" to itself", a);
    BB_REQUIRE(mm > 0 && deviation > 0 && isfinite(mm + deviation),
               "the distance from \"%s\" to \"%s\" and its deviation must be positive, not %g and %g mm", a, b, mm,
               deviation);
    BB_RESERVE(&adjustment->arena, adjustment->distances, adjustment->distance_count, adjustment->distance_capacity, 1);
    KEEP(adjustment, a, strlen(a) + 1);
    KEEP(adjustment, b, strlen(b) + 1);
    adjustment->distances[adjustment->distance_count++] = (bb_taped_distance){{a, b}, mm, deviation};
    return BB_OK;
}

bb_status bb_adjustment_add_centre(bb_adjustment *a, const char *board, const double mm[3], double deviation) {
    BB_REQUIRE(a, "adjustment is NULL");
    BB_REQUIRE(board && mm, "a centre needs a board's name and a position");
    BB_REQUIRE(deviation > 0 && isfinite(bb_norm(mm) + deviation),
               "the centre of \"%s\" must be finite, and its deviation positive", board);
    for (size_t i = 0; i < a->centre_count; i++)
        BB_REQUIRE(strcmp(a->centres[i].board, board) != 0, "the centre of \"%s\" is given twice", board);
    BB_RESERVE(&a->arena, a->centres, a->centre_count, a->centre_capacity, 1);
    KEEP(a, board, strlen(board) + 1);
    a->centres[a->centre_count++] = (bb_surveyed_centre){board, {mm[0], mm[1], mm[2]}, deviation};
    return BB_OK;
}

bb_status bb_adjustment_solve(bb_adjustment *a, bb_rig **rig) {
    BB_REQUIRE(a, "adjustment is NULL");
    a->is_solved = false;
    a->report.rounds = 0;
    a->report.has_lens = false;
    memset(a->report.warnings, 0, sizeof a->report.warnings);
    const bb_status status = estimate(&(bb_layout_request){a->sightings, a->count, a->distances, a->distance_count,
                                                           a->centres, a->centre_count, .options = a->options},
                                      &a->report, rig);
    a->is_solved = true;
    return status;
}

/* The number of rounds is not known beforehand. */
double bb_adjustment_get_progress(const bb_adjustment *a) {
    return a->is_solved ? 1 : tanh(a->report.rounds / (double)BB_USUAL_ROUNDS);
}

const char *bb_adjustment_get_warning(const bb_adjustment *a, size_t index) {
    for (int kind = 0; kind < BB_LAYOUT_WARNINGS; kind++)
        if (a->report.warnings[kind][0] && index-- == 0)
            return a->report.warnings[kind];
    return NULL;
}

const bb_intrinsics *bb_adjustment_get_lens(const bb_adjustment *a) {
    return a->report.has_lens ? &a->report.lens : NULL;
}

void bb_adjustment_free(bb_adjustment *a) {
    if (!a)
        return;
    for (size_t i = 0; i < a->count; i++)
        if (a->sightings[i].measurement)
            bb_board_free((bb_board *)a->sightings[i].measurement->board);
    bb_rig_free((bb_rig *)a->options.known);
    bb_arena_free(&a->arena);
    free(a);
}
