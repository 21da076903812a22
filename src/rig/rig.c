#include "rig/rig.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "io/json.h"
#include "rig/fuse.h"

size_t bb_find_member(const bb_rig_member *members, size_t count, const char *name) {
    size_t index = 0;
    while (index < count && strcmp(members[index].board, name) != 0)
        index++;
    return index;
}

static bb_status add_member(bb_rig *rig, const bb_rig_member *member) {
    BB_REQUIRE(member->board, "members[%zu] has no name", rig->count);
    BB_TRY(bb_json_check_name(member->board));
    BB_REQUIRE(bb_find_member(rig->members, rig->count, member->board) == rig->count, "the rig holds \"%s\" twice",
               member->board);
    BB_REQUIRE(bb_is_rigid(&member->pose), "the pose of \"%s\" must be a rotation matrix and a finite translation",
               member->board);
    bb_rig_member *added = &rig->members[rig->count++];
    *added = (bb_rig_member){bb_arena_copy_text(&rig->arena, member->board), member->pose};
    return added->board ? BB_OK : BB_OUT_OF_MEMORY();
}

static bb_status fill(bb_rig *rig, const bb_rig_member *members, size_t count) {
    BB_NEW(&rig->arena, rig->members, count);
    for (size_t i = 0; i < count; i++)
        BB_TRY(add_member(rig, &members[i]));
    return BB_OK;
}

bb_status bb_rig_create(const bb_rig_member *members, size_t count, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    BB_REQUIRE(count > 0, "members is empty");
    BB_REQUIRE_GIVEN(members);
    if (count > BB_MAX_BOARDS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu boards are beyond the limit of %d", count, BB_MAX_BOARDS);
    bb_rig *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    const bb_status status = fill(made, members, count);
    if (status == BB_OK)
        *rig = made;
    else
        bb_rig_free(made);
    return status;
}

const bb_rig_member *bb_rig_get_member(const bb_rig *rig, size_t index) {
    return index < rig->count ? &rig->members[index] : NULL;
}

bb_status bb_check_sightings(const bb_sighting *sightings, size_t count) {
    BB_REQUIRE(sightings || count == 0, "sightings is NULL");
    for (size_t i = 0; i < count; i++) {
        BB_REQUIRE(sightings[i].board, "sightings[%zu] has no name", i);
        BB_TRY(bb_check_estimate(sightings[i].estimate, i));
    }
    return BB_OK;
}

/* A typed rotation is one only to a few digits. */
static bb_pose exactly_rigid(bb_pose pose) {
    double vector[3];
    bb_rotation_vector(pose.R, vector);
    bb_rotation_matrix(vector, pose.R);
    return pose;
}

static bb_status locate(bb_arena *arena, const bb_rig *rig, const bb_sighting *sightings, size_t count,
                        bb_pose_estimate *estimate, int *used) {
    bb_view_of *views;
    size_t *sources, view_count = 0;
    bool *agrees;
    BB_NEW(arena, views, count);
    BB_NEW(arena, sources, count);
    BB_NEW(arena, agrees, count);
    for (size_t i = 0; i < count; i++) {
        const size_t member = bb_find_member(rig->members, rig->count, sightings[i].board);
        used[i] = 0;
        if (member < rig->count) {
            sources[view_count] = i;
            views[view_count++] =
                (bb_view_of){BB_IDENTITY_POSE, exactly_rigid(rig->members[member].pose), sightings[i].estimate};
        }
    }
    if (!bb_fuse(views, view_count, estimate, agrees))
        return BB_OK;
    bb_doubt_dissent(views, view_count, agrees, estimate);
    for (size_t v = 0; v < view_count; v++)
        used[sources[v]] = agrees[v];
    return BB_OK;
}

bb_status bb_rig_locate(const bb_rig *rig, const bb_sighting *sightings, size_t count, bb_pose_estimate *estimate,
                        int *used) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(estimate);
    BB_REQUIRE(used || count == 0, "used is NULL");
    BB_TRY(bb_check_sightings(sightings, count));
    bb_arena arena = {0};
    const bb_status status = locate(&arena, rig, sightings, count, estimate, used);
    bb_arena_free(&arena);
    return status;
}

void bb_rig_free(bb_rig *rig) {
    if (rig)
        bb_arena_free(&rig->arena);
    free(rig);
}
