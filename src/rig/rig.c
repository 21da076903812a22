#include "rig/rig.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "io/json.h"

static const double LOOSEST_MM = 1e4, LOOSEST_RADIANS = 30 * BB_DEGREE;
static const double FAR_ORIGIN = 5e4; /* mm */

static bb_status add_member(bb_rig *rig, const bb_rig_member *member) {
    BB_REQUIRE(member->board, "members[%zu] has no name", rig->count);
    BB_TRY(bb_json_check_name(member->board));
    BB_REQUIRE(bb_is_rigid(&member->pose), "the pose of \"%s\" must be a rotation matrix and a finite translation",
               member->board);
    const char *name = bb_arena_copy_text(&rig->arena, member->board);
    if (!name)
        return BB_OUT_OF_MEMORY();
    BB_REQUIRE(bb_names_add(&rig->names, name) == rig->count, "the rig holds \"%s\" twice", name);
    rig->members[rig->count++] = (bb_rig_member){name, member->pose};
    return BB_OK;
}

static bb_status fill(bb_rig *rig, const bb_rig_member *members, size_t count) {
    BB_NEW(&rig->arena, rig->members, count);
    BB_NEW(&rig->arena, rig->prints, count);
    BB_NEW(&rig->arena, rig->sizes, count);
    BB_TRY(bb_names_open(&rig->arena, count, &rig->names));
    for (size_t i = 0; i < count; i++)
        BB_TRY(add_member(rig, &members[i]));
    return BB_OK;
}

bb_status bb_rig_set_tolerance(bb_rig *rig, double mm, double radians) {
    BB_REQUIRE(mm >= 0 && mm <= LOOSEST_MM && radians >= 0 && radians <= LOOSEST_RADIANS,
               "tolerance must be from 0 to %g mm and from 0 to %g degrees, not %g mm and %g degrees", LOOSEST_MM,
               LOOSEST_RADIANS / BB_DEGREE, mm, radians / BB_DEGREE);
    rig->tolerance[0] = mm, rig->tolerance[1] = radians;
    return BB_OK;
}

bb_pose bb_local_frame(const double point[3]) {
    bb_pose frame = BB_IDENTITY_POSE;
    for (int k = 0; k < 3 && bb_norm(point) > FAR_ORIGIN; k++)
        frame.t[k] = round(point[k]);
    return frame;
}

bb_status bb_rig_create_with(const bb_rig_member *members, size_t count, double mm, double radians, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    BB_REQUIRE(count > 0, "members is empty");
    BB_REQUIRE_GIVEN(members);
    if (count > BB_MAX_BOARDS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu boards are beyond the limit of %d", count, BB_MAX_BOARDS);
    bb_rig *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->references = 1;
    bb_status status = bb_rig_set_tolerance(made, mm, radians);
    status = status == BB_OK ? fill(made, members, count) : status;
    if (status == BB_OK)
        *rig = made;
    else
        bb_rig_free(made);
    return status; // NOLINT(clang-analyzer-unix.Malloc): it cannot tell that this was the only reference
}

bb_status bb_rig_create(const bb_rig_member *members, size_t count, bb_rig **rig) {
    return bb_rig_create_with(members, count, 0, 0, rig);
}

const bb_rig_member *bb_rig_get_member(const bb_rig *rig, size_t index) {
    return index < rig->count ? &rig->members[index] : NULL;
}

double bb_rig_get_size(const bb_rig *rig, size_t index) { return index < rig->count ? rig->sizes[index] : 0; }

const bb_left_out *bb_rig_get_left_out(const bb_rig *rig, size_t index) {
    return index < rig->left_out_count ? &rig->left_out[index] : NULL;
}

bb_status bb_rig_get_covariance(const bb_rig *rig, size_t index, double covariance[36]) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(covariance);
    BB_REQUIRE(index < rig->count, "index %zu is beyond the rig's %zu boards", index, rig->count);
    memset(covariance, 0, 36 * sizeof *covariance);
    if (bb_rig_has_variable(rig, index))
        memcpy(covariance, rig->covariances[index], sizeof rig->covariances[index]);
    for (size_t k = 0; k < 6; k++)
        covariance[7 * k] += bb_square(rig->tolerance[k / 3]);
    return BB_OK;
}

size_t bb_calibration_of(bb_calibrations *calibrations, const bb_rig_sighting *sighting) {
    if (!sighting->lens_errors || sighting->lens_errors->count == 0)
        return BB_NONE;
    for (size_t i = 0; i < calibrations->count; i++)
        if (calibrations->ids[i] == sighting->lens_errors->calibration)
            return i;
    if (calibrations->count == BB_MOST_CALIBRATIONS)
        return BB_NONE;
    calibrations->ids[calibrations->count] = sighting->lens_errors->calibration;
    return calibrations->count++;
}

bb_variable bb_rig_node(const bb_rig *rig, size_t node) {
    if (node < rig->count)
        return bb_pose_variable(rig->members[node].pose, BB_STAGE_SECOND);
    const size_t printer = bb_printer_node(rig->count), lens = node - printer - 1;
    bb_variable made = bb_numbers_variable(6, 0, node < printer ? BB_STAGE_SECOND : BB_STAGE_LAST);
    for (int k = 0; k < 6; k++) {
        if (node > printer)
            made.value.numbers[k] = rig->calibrations.errors[lens / BB_LENS_NODES][lens % BB_LENS_NODES][k];
        else if (node == printer)
            made.value.numbers[k] = rig->printer[k];
        else if (rig->prints[node - rig->count])
            made.value.numbers[k] = rig->prints[node - rig->count]->shape.terms[k] - rig->printer[k];
    }
    made.expected = made.value;
    return made;
}

const bb_shape *bb_rig_shape(const bb_rig *rig, size_t member, const bb_board *board) {
    const bb_surveyed_print *print = member < rig->count ? rig->prints[member] : NULL;
    return print && print->content == board->content && print->blob_count == board->info.blob_count ? &print->shape
                                                                                                    : NULL;
}

bb_status bb_rig_set_print(bb_rig *rig, size_t member, const bb_surveyed_print *print) {
    double(*offsets)[3];
    BB_NEW(&rig->arena, rig->prints[member], 1);
    *rig->prints[member] = *print;
    if (print->shape.offsets) {
        BB_NEW(&rig->arena, offsets, print->blob_count);
        rig->prints[member]->shape.offsets = memcpy(offsets, print->shape.offsets, print->blob_count * sizeof *offsets);
    }
    return BB_OK;
}

int bb_private_rig_print(const bb_rig *rig, size_t member, double numbers[2 * BB_SHAPE_TERMS + 1]) {
    if (!rig->prints[member])
        return 0;
    const bb_shape *shape = &rig->prints[member]->shape;
    double squares = 0, offsets = 0, count = 0;
    for (size_t k = 0; k < BB_SHAPE_TERMS; k++)
        numbers[k] = shape->terms[k], numbers[BB_SHAPE_TERMS + k] = sqrt(shape->covariance[k * BB_SHAPE_TERMS + k]);
    for (int k = 0; k < 2 * BB_CREEP_TERMS; k++)
        squares += bb_square(shape->creep[k]) + (k < BB_RELIEF_TERMS ? bb_square(shape->relief[k]) : 0);
    for (size_t blob = 0; shape->offsets && blob < rig->prints[member]->blob_count; blob++)
        offsets += bb_dot(shape->offsets[blob], shape->offsets[blob]), count += bb_norm(shape->offsets[blob]) > 0;
    numbers[2 * (size_t)BB_SHAPE_TERMS] = sqrt(squares + offsets / fmax(count, 1));
    return 1;
}

bb_status bb_check_sightings(const bb_rig_sighting *sightings, size_t count) {
    BB_REQUIRE(sightings || count == 0, "sightings is NULL");
    for (size_t i = 0; i < count; i++) {
        BB_REQUIRE(sightings[i].board, "sightings[%zu] has no name", i);
        BB_TRY(bb_edge_open(&sightings[i], i, &(bb_edge){0}));
    }
    return BB_OK;
}

bb_status bb_widen_sightings(bb_arena *arena, const bb_sighting *sightings, size_t count, bb_rig_sighting **widened) {
    BB_REQUIRE(sightings || count == 0, "sightings is NULL");
    BB_NEW(arena, *widened, count);
    for (size_t i = 0; i < count; i++)
        (*widened)[i] = (bb_rig_sighting){
            .board = sightings[i].board, .estimate = sightings[i].estimate, .image = sightings[i].image};
    return BB_OK;
}

bb_rig *bb_rig_retain(const bb_rig *rig) {
    bb_rig *shared = (bb_rig *)rig;
    shared->references++;
    return shared;
}

void bb_rig_free(bb_rig *rig) {
    if (rig && --rig->references == 0) {
        bb_arena_free(&rig->arena);
        free(rig);
    }
}
