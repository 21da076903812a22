/* The JSON rig file. docs/formats.md describes it. */
#include "io/json.h"
#include "rig/rig.h"

static const char FORMAT[] = "blobboards-rig";
enum { VERSION = 1 };

static bb_status from_json(bb_arena *arena, const json_t *root, bb_rig **rig) {
    BB_TRY(bb_json_check_format(root, FORMAT, VERSION));
    const json_t *boards = json_object_get(root, "boards");
    bb_rig_member *members;
    BB_NEW(arena, members, json_array_size(boards));
    for (size_t i = 0; i < json_array_size(boards); i++) {
        const json_t *entry = json_array_get(boards, i), *rows = json_object_get(entry, "R");
        members[i].board = json_string_value(json_object_get(entry, "name"));
        bool whole = members[i].board && json_array_size(rows) == 3 &&
                     bb_json_numbers(json_object_get(entry, "t_mm"), members[i].pose.t, 3);
        for (size_t row = 0; row < 3 && whole; row++)
            whole = bb_json_numbers(json_array_get(rows, row), members[i].pose.R + 3 * row, 3);
        if (!whole)
            return BB_FAIL(BB_ERROR_FORMAT,
                           "boards[%zu] needs a text \"name\", 3 x 3 numbers \"R\" and three numbers \"t_mm\"", i);
    }
    BB_REQUIRE(json_array_size(boards) > 0, "\"boards\" must be a list of at least one board");
    return bb_rig_create(members, json_array_size(boards), rig);
}

bb_status bb_rig_load(const char *path, bb_rig **rig) {
    BB_REQUIRE_GIVEN(path);
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    json_t *root;
    BB_TRY(bb_json_load(path, &root));
    bb_arena arena = {0};
    const bb_status status = from_json(&arena, root, rig);
    bb_arena_free(&arena);
    json_decref(root);
    return bb_in_context(status == BB_ERROR_ARGUMENT ? BB_ERROR_FORMAT : status, path);
}

bb_status bb_rig_save(const bb_rig *rig, const char *path) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(path);
    json_t *boards = json_array();
    for (size_t i = 0; i < rig->count; i++) {
        const double *R = rig->members[i].pose.R, *t = rig->members[i].pose.t;
        json_t *entry = json_pack("{s:s, s:[[fff][fff][fff]], s:[fff]}", "name", rig->members[i].board, "R", R[0], R[1],
                                  R[2], R[3], R[4], R[5], R[6], R[7], R[8], "t_mm", t[0], t[1], t[2]);
        if (json_array_append_new(boards, entry) != 0) {
            json_decref(boards);
            return BB_OUT_OF_MEMORY();
        }
    }
    return bb_json_save(json_pack("{s:s, s:i, s:o}", "format", FORMAT, "version", VERSION, "boards", boards), path);
}
