/* Our JSON board file. docs/formats.md describes it. */
#include <string.h>

#include "base/numbers.h"
#include "board/family.h"
#include "board/julia_file.h"
#include "board/polarity.h"

static const char FORMAT[] = "blobboards-board";
/* A Gaussian board is written as version 1, which every release reads. */
enum { FIRST_VERSION = 1, PROFILE_VERSION = 2 };

/* Version 1 has no such key, and so ignores it as it does any other. */
static bb_status parse_profile(const json_t *root, bb_profile *profile) {
    const bool stated = json_number_value(json_object_get(root, "version")) >= PROFILE_VERSION;
    const char *text = stated ? json_string_value(json_object_get(root, "profile")) : "gaussian";
    if (!text || (strcmp(text, "gaussian") != 0 && strcmp(text, "disc") != 0))
        return BB_FAIL(BB_ERROR_FORMAT, "\"profile\" must be \"gaussian\" or \"disc\"");
    *profile = text[0] == 'd' ? BB_PROFILE_DISC : BB_PROFILE_GAUSSIAN;
    return BB_OK;
}

/* The blobs are what is printed, so a board is a standard one only if they are its id's. */
static bb_status recognise_standard(const json_t *root, bb_board **board) {
    const bb_board_info *info = &(*board)->info;
    const json_t *id = json_object_get(root, "id");
    bb_board_options options = {.name = info->name};
    bb_board *standard;
    if (!bb_family_profile(json_string_value(json_object_get(root, "family")), &options.profile) || !json_is_number(id))
        return BB_OK;
    const double known = json_is_false(json_object_get(root, "sized")) ? 0 : 1;
    const bb_status status = bb_board_standard((int)bb_clamp(json_number_value(id), -1, BB_FAMILY_IDS),
                                               known * info->width, known * info->height, &options, &standard);
    const bool same = status == BB_OK && standard->content == (*board)->content;
    bb_board_free(same || status == BB_ERROR_MEMORY ? *board : standard);
    *board = same || status == BB_ERROR_MEMORY ? standard : *board;
    return status == BB_ERROR_MEMORY ? status : BB_OK;
}

static bb_status from_json(bb_arena *arena, json_t *root, bb_board **board) {
    BB_TRY(bb_json_check_format(root, FORMAT, PROFILE_VERSION));
    bb_board_options options;
    bb_board_options_defaults(&options);
    double width, height;
    json_t *polarity, *rows;
    json_error_t error;
    if (json_unpack_ex(root, &error, 0, "{s:s, s:F, s:F, s:F, s:o, s:o}", "name", &options.name, "width_mm", &width,
                       "height_mm", &height, "cutoff", &options.cutoff, "polarity", &polarity, "blobs", &rows) != 0)
        return json_error_code(&error) == json_error_out_of_memory
                   ? BB_OUT_OF_MEMORY()
                   : BB_FAIL(BB_ERROR_FORMAT,
                             "a board needs a text \"name\", the numbers \"width_mm\", \"height_mm\" and \"cutoff\", a "
                             "\"polarity\" and \"blobs\" (%s)",
                             error.text);
    BB_TRY(bb_board_parse_polarity(polarity, &options.polarity));
    BB_TRY(parse_profile(root, &options.profile));
    bb_blob *blobs;
    BB_NEW(arena, blobs, json_array_size(rows));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        double row[3];
        if (!bb_json_numbers(json_array_get(rows, i), row, 3))
            return BB_FAIL(BB_ERROR_FORMAT, "blobs[%zu] must be three numbers: x, y and sigma or radius", i);
        blobs[i] = (bb_blob){row[0], row[1], row[2]};
    }
    BB_TRY(bb_board_from_blobs(width, height, blobs, json_array_size(rows), &options, board));
    return recognise_standard(root, board);
}

bb_status bb_board_load(const char *path, bb_board **board) {
    BB_REQUIRE_GIVEN(path);
    BB_REQUIRE_GIVEN(board);
    *board = NULL;
    json_t *root;
    BB_TRY(bb_json_load(path, &root));
    bb_arena arena = {0};
    bb_status status =
        bb_is_julia_board(root) ? bb_board_from_julia(&arena, root, board) : from_json(&arena, root, board);
    bb_arena_free(&arena);
    json_decref(root);
    return bb_in_context(status == BB_ERROR_ARGUMENT ? BB_ERROR_FORMAT : status, path);
}

bb_status bb_board_save(const bb_board *board, const char *path) {
    BB_REQUIRE_GIVEN(board);
    BB_REQUIRE_GIVEN(path);
    const bb_board_info *info = &board->info;
    json_t *rows = json_array();
    for (size_t i = 0; i < info->blob_count; i++) {
        const bb_blob blob = info->blobs[i];
        if (json_array_append_new(rows, json_pack("[fff]", blob.x, blob.y, blob.sigma)) != 0) {
            json_decref(rows);
            return BB_OUT_OF_MEMORY();
        }
    }
    const bool discs = bb_board_has_discs(board);
    json_t *id = info->family ? json_integer(info->id) : NULL;
    if (info->family && !id) {
        json_decref(rows);
        return BB_OUT_OF_MEMORY();
    }
    return bb_json_save(json_pack("{s:s, s:i, s:s, s:s*, s:o*, s:o*, s:f, s:f, s:f, s:s, s:s*, s:o}", "format", FORMAT,
                                  "version", discs ? PROFILE_VERSION : FIRST_VERSION, "name", info->name, "family",
                                  info->family, "id", id, "sized", info->sized ? NULL : json_false(), "width_mm",
                                  info->width, "height_mm", info->height, "cutoff", info->cutoff, "polarity",
                                  BB_POLARITIES[info->polarity], "profile", discs ? "disc" : NULL, "blobs", rows),
                        path);
}
