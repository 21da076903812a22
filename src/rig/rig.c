#include "rig/rig.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "io/json.h"

static const double LOOSEST_MM = 1e4, LOOSEST_RADIANS = 30 * BB_DEGREE;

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
    BB_TRY(bb_names_open(&rig->arena, count, &rig->names));
    for (size_t i = 0; i < count; i++)
        BB_TRY(add_member(rig, &members[i]));
    return BB_OK;
}

bb_status bb_rig_create_with(const bb_rig_member *members, size_t count, double mm, double radians, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    BB_REQUIRE(count > 0, "members is empty");
    BB_REQUIRE_GIVEN(members);
    BB_REQUIRE(mm >= 0 && mm <= LOOSEST_MM && radians >= 0 && radians <= LOOSEST_RADIANS,
               "tolerance must be from 0 to %g mm and from 0 to %g degrees, not %g mm and %g degrees", LOOSEST_MM,
               LOOSEST_RADIANS / BB_DEGREE, mm, radians / BB_DEGREE);
    if (count > BB_MAX_BOARDS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu boards are beyond the limit of %d", count, BB_MAX_BOARDS);
    bb_rig *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->references = 1;
    made->tolerance[0] = mm, made->tolerance[1] = radians;
    const bb_status status = fill(made, members, count);
    if (status == BB_OK)
        *rig = made;
    else
        bb_rig_free(made);
    return status;
}

bb_status bb_rig_create(const bb_rig_member *members, size_t count, bb_rig **rig) {
    return bb_rig_create_with(members, count, 0, 0, rig);
}

bb_status bb_rig_factor(bb_rig *rig) {
    const size_t nodes = rig->count + BB_LENS_NODES * rig->calibrations.count;
    const bb_prior *known = &rig->information;
    bb_stage *stages;
    int *sizes;
    bb_link *links;
    size_t count = 0;
    BB_NEW(&rig->arena, rig->variables, nodes);
    BB_NEW(&rig->arena, stages, nodes);
    BB_NEW(&rig->arena, sizes, nodes);
    BB_NEW(&rig->arena, links, known->count);
    for (size_t i = 0; i < known->count; i++)
        rig->variables[known->items[i].a] = rig->variables[known->items[i].b] = 1;
    for (size_t node = 0; node < nodes; node++) {
        stages[count] = node < rig->count ? BB_STAGE_FIRST : BB_STAGE_LAST, sizes[count] = 6;
        rig->variables[node] = rig->variables[node] || node >= rig->count ? count++ : BB_NONE;
    }
    for (size_t i = 0; i < known->count; i++)
        links[i] = (bb_link){rig->variables[known->items[i].a], rig->variables[known->items[i].b]};
    BB_TRY(bb_sparse_open(&rig->arena, stages, sizes, count, links, known->count, &rig->factor));
    for (size_t i = 0; i < known->count; i++)
        bb_sparse_add(&rig->factor, links[i].a, links[i].b, known->items[i].values, 6);
    BB_REQUIRE(bb_sparse_eliminate(&rig->factor, count), "the information leaves some board's pose undetermined");
    return BB_OK;
}

const bb_rig_member *bb_rig_get_member(const bb_rig *rig, size_t index) {
    return index < rig->count ? &rig->members[index] : NULL;
}

const bb_left_out *bb_rig_get_left_out(const bb_rig *rig, size_t index) {
    return index < rig->left_out_count ? &rig->left_out[index] : NULL;
}

bb_status bb_rig_get_covariance(const bb_rig *rig, size_t index, double covariance[36]) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(covariance);
    BB_REQUIRE(index < rig->count, "index %zu is beyond the rig's %zu boards", index, rig->count);
    memset(covariance, 0, 36 * sizeof *covariance);
    if (rig->variables && rig->variables[index] != BB_NONE)
        BB_TRY(bb_sparse_covariance(&rig->factor, &rig->variables[index], 1, covariance));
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

bb_variable bb_numbers_node(const double numbers[6], bb_stage stage) {
    bb_variable node = bb_numbers_variable(6, 0, stage);
    memcpy(node.value.numbers, numbers, 6 * sizeof *numbers);
    node.expected = node.value;
    return node;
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
