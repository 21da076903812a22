#include "rig/calibration.h"

#include <string.h>

#include "bundle/assumptions.h"
#include "bundle/lenses.h"
#include "bundle/normal_points.h"
#include "rig/information.h"

typedef struct {
    bb_calibration *asked;
    bb_bundle bundle;
    bb_variable *mounts, *stations, *places, *own, printer;
} calibrating;

/* A sheet that calibrates is never taken to be exact. */
static bb_status add_prints(bb_arena *arena, calibrating *c) {
    for (size_t p = 0; p < c->asked->print_count; p++) {
        const bb_calibrated_print *given = &c->asked->prints[p];
        const bb_calibrated_view *first = c->asked->views;
        while (first->print != p)
            first++;
        c->places[p] = bb_pose_variable(given->place, BB_STAGE_SECOND);
        c->own[p] = bb_numbers_variable(BB_SHAPE_TERMS, 0, BB_STAGE_SECOND);
        bb_bundle_print *print =
            bb_bundle_add_print(&c->bundle, first->measurement, &c->places[p], &c->printer, &c->own[p]);
        print->tolerance = fmax(print->tolerance, BB_OFFICE_TOLERANCE);
        bb_set_print_prior(print->tolerance, true, &c->printer);
        bb_set_pose_deviations(&c->places[p], given->mm, given->radians);
        BB_TRY(bb_solver_free_variable(arena, &c->bundle.others, &c->own[p]));
        if (given->mm > 0)
            BB_TRY(bb_solver_free_variable(arena, &c->bundle.others, &c->places[p]));
    }
    return bb_solver_free_variable(arena, &c->bundle.others, &c->printer);
}

/* A station is where its first camera saw the target. By the others' shots it may have drifted. */
static bb_status add_views(calibrating *c) {
    const bb_calibrated_view *views = c->asked->views;
    bb_bundle *b = &c->bundle;
    for (size_t i = 0, shot = 0; i < c->asked->view_count; i++) {
        const bb_calibrated_view *view = &views[i];
        const bb_pose turn = bb_symmetry_turn(&view->measurement->symmetry, view->turns);
        BB_TRY(bb_bundle_add_view(b, &b->lenses[view->camera], view->camera ? &c->mounts[view->camera] : NULL,
                                  &c->stations[view->station], &b->prints[view->print], view->measurement, &turn));
        if (i + 1 < c->asked->view_count && view[1].station == view->station && view[1].camera == view->camera)
            continue;
        if (shot > 0 && views[shot - 1].station == view->station)
            BB_TRY(bb_bundle_add_drift(b, shot));
        shot = i + 1;
    }
    return BB_OK;
}

static bb_status share_repeats(bb_bundle *b) {
    bb_pose *poses;
    bb_residual **residuals;
    BB_NEW(b->arena, poses, b->view_count);
    BB_NEW(b->arena, residuals, b->view_count);
    for (const bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++) {
        for (size_t i = 0; i < print->view_count; i++) {
            bb_projection projection;
            bb_projection_open(&b->views[print->views[i]].centres, &projection);
            poses[i] = projection.pose, residuals[i] = &b->views[print->views[i]].centres.residual;
        }
        bb_share_repeats(poses, residuals, print->view_count);
    }
    return BB_OK;
}

static bb_status open_bundle(bb_arena *arena, calibrating *c) {
    const bb_calibration *asked = c->asked;
    BB_TRY(bb_bundle_open(arena, asked->camera_count, asked->print_count, asked->view_count, &c->bundle));
    BB_NEW(arena, c->mounts, asked->camera_count);
    BB_NEW(arena, c->stations, asked->station_count);
    BB_NEW(arena, c->places, asked->print_count);
    BB_NEW(arena, c->own, asked->print_count);
    for (size_t i = 0; i < asked->camera_count; i++) {
        bb_bundle_add_lens(&c->bundle, asked->cameras[i].start, NULL, true, asked->cameras[i].coefficients);
        c->mounts[i] = bb_pose_variable(asked->cameras[i].mount, BB_STAGE_LAST);
        if (i > 0)
            BB_TRY(bb_solver_free_variable(arena, &c->bundle.others, &c->mounts[i]));
    }
    for (size_t i = 0; i < asked->station_count; i++) {
        c->stations[i] = bb_pose_variable(asked->stations[i], BB_STAGE_FIRST);
        BB_TRY(bb_solver_free_variable(arena, &c->bundle.others, &c->stations[i]));
    }
    BB_TRY(add_prints(arena, c));
    BB_TRY(add_views(c));
    return share_repeats(&c->bundle);
}

/* The residuals leave out the warp, which is how a view disagrees with the rest. */
static void describe_view(const bb_bundle_view *view, bb_calibrated_view *out) {
    const bb_variable *drift = view->centres.residual.ends[BB_VIEW_DRIFT];
    bb_projection projection;
    bb_projection_open(&view->centres, &projection);
    out->pose = projection.pose, out->count = 0;
    if (drift)
        bb_variable_offset(drift, out->drift);
    for (const bb_pair *centre = view->measured; centre != view->measured + view->count; centre++) {
        double printed[3], miss[2], *row = out->rows[out->count];
        if (!bb_projection_miss(&projection, centre, bb_offset_of(view, centre), miss, NULL))
            continue;
        bb_add_warp(&view->centres, centre->pixel, -1, miss);
        bb_print_point(&view->print->unknowns, centre->board, bb_offset_of(view, centre), printed);
        bb_transform(&projection.pose, printed, row);
        memcpy(row + 3, (double[]){centre->pixel[0], centre->pixel[1], -miss[0], -miss[1], centre->deviation},
               5 * sizeof *row);
        out->count++;
    }
}

static bb_status describe(calibrating *c) {
    bb_calibration *asked = c->asked;
    for (size_t i = 0; i < asked->view_count; i++)
        describe_view(&c->bundle.views[i], &asked->views[i]);
    for (size_t i = 0; i < asked->station_count; i++)
        asked->stations[i] = c->stations[i].value.pose;
    for (size_t i = 0; i < asked->print_count; i++) {
        const double aspect = c->printer.value.numbers[BB_ASPECT] + c->own[i].value.numbers[BB_ASPECT];
        asked->prints[i].stretch = (1 + aspect) / (1 - aspect);
    }
    for (size_t i = 0; i < asked->camera_count; i++) {
        asked->cameras[i].mount = c->mounts[i].value.pose;
        asked->cameras[i].pupil = c->bundle.lenses[i].unknowns.pupil.value.numbers[0];
        BB_TRY(bb_conclude_lens(&c->bundle.lenses[i], &asked->cameras[i].fitted));
    }
    return BB_OK;
}

static bb_status make_rig(bb_arena *arena, calibrating *c, bb_rig **rig) {
    bb_bundle *b = &c->bundle;
    bb_rig_member *members;
    bb_variable **nodes;
    bb_solver solver;
    size_t count = 0;
    BB_NEW(arena, members, b->print_count);
    for (size_t p = 0; p < b->print_count; p++)
        if (c->asked->prints[p].is_kept)
            members[count++] = (bb_rig_member){b->prints[p].unknowns.board->info.name, c->places[p].value.pose};
    BB_TRY(bb_rig_create(members, count, rig));
    BB_TRY(bb_new_nodes(arena, count, &nodes));
    for (size_t p = 0, member = 0; p < b->print_count; p++) {
        if (c->asked->prints[p].is_kept) {
            nodes[member] = &c->places[p];
            BB_TRY(bb_rig_keep_print(arena, &b->prints[p], member++, nodes, *rig));
        }
    }
    for (size_t i = 0; i < b->lens_count; i++)
        bb_rig_keep_lens(&b->lenses[i], nodes, *rig);
    BB_TRY(bb_bundle_solver(arena, b, false, &solver));
    return bb_rig_keep_information(arena, &solver, nodes, *rig);
}

static bb_status calibrate(bb_arena *arena, bb_calibration *asked, bb_rig **rig) {
    calibrating c = {.asked = asked, .printer = bb_numbers_variable(BB_SHAPE_TERMS, 0, BB_STAGE_LAST)};
    BB_TRY(open_bundle(arena, &c));
    BB_TRY(rig ? bb_bundle_adjust(&c.bundle) : bb_bundle_start(&c.bundle));
    BB_TRY(describe(&c));
    return rig ? make_rig(arena, &c, rig) : BB_OK;
}

bb_status bb_private_calibrate(bb_calibration *calibration, bb_rig **rig) {
    bb_arena arena = {0};
    const bb_status status = calibrate(&arena, calibration, rig);
    bb_arena_free(&arena);
    if (status != BB_OK && rig) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status;
}
