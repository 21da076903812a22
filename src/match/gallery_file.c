/* The gallery file: the boards themselves, then their references as a cache. docs/formats.md has the layout. */
#include <string.h>

#include "base/limits.h"
#include "board/family.h"
#include "io/binary.h"
#include "match/gallery.h"
#include "match/references.h"

/* Version 2 adds each board's profile, and version 3 its family. A gallery is written in the oldest that holds it. */
enum { FIRST_VERSION = 1, PROFILE_VERSION = 2, FAMILY_VERSION = 3 };
static const bb_binary_format FORMAT = {"BBGALLRY", "gallery", FAMILY_VERSION};

static size_t descriptor_bytes(const bb_gallery *gallery) {
    return bb_gallery_size(gallery) * gallery->weights.descriptor.outputs;
}

static size_t ring_bytes(const bb_gallery *gallery) { return bb_gallery_size(gallery) * sizeof(bb_rings); }

static void write_text(bb_writer *writer, const char *text) {
    bb_writer_uint32(writer, strlen(text));
    bb_writer_put(writer, text, strlen(text));
}

static void write_board(bb_writer *writer, uint32_t version, const bb_board_info *info) {
    const double frame[] = {info->sized * info->width, info->sized * info->height, info->cutoff};
    write_text(writer, info->name);
    bb_writer_put(writer, frame, sizeof frame);
    bb_writer_uint32(writer, info->polarity);
    if (version >= PROFILE_VERSION)
        bb_writer_uint32(writer, info->profile);
    if (version >= FAMILY_VERSION)
        write_text(writer, info->family ? info->family : "");
    bb_writer_uint32(writer, info->family ? (size_t)info->id : info->blob_count);
    if (!info->family)
        bb_writer_put(writer, info->blobs, info->blob_count * sizeof *info->blobs);
}

bb_status bb_gallery_save(const bb_gallery *gallery, const char *path) {
    BB_REQUIRE_GIVEN(gallery);
    BB_REQUIRE_GIVEN(path);
    bb_binary_format format = FORMAT;
    format.version = FIRST_VERSION;
    for (size_t i = 0; i < gallery->board_count; i++) {
        const bb_board *board = gallery->boards[i];
        const uint32_t needed = board->info.family ? FAMILY_VERSION : bb_board_has_discs(board) ? PROFILE_VERSION : 0;
        format.version = BB_MAX(format.version, needed);
    }
    bb_writer writer = bb_writer_open(&format);
    bb_writer_uint32(&writer, gallery->board_count);
    for (size_t i = 0; i < gallery->board_count; i++)
        write_board(&writer, format.version, &gallery->boards[i]->info);
    bb_writer_put(&writer, &(uint64_t){bb_reference_recipe(gallery)}, sizeof(uint64_t));
    bb_writer_put(&writer, gallery->descriptors, descriptor_bytes(gallery));
    bb_writer_put(&writer, gallery->rings, ring_bytes(gallery));
    return bb_writer_save(&writer, path);
}

static bb_status read_text(bb_arena *arena, bb_reader *reader, const char **text) {
    const size_t size = bb_reader_uint32(reader);
    const uint8_t *stored = bb_reader_take(reader, size, 1);
    if (reader->overrun)
        return BB_FAIL(BB_ERROR_FORMAT, "the boards end early");
    char *copy;
    BB_NEW(arena, copy, size + 1);
    *text = memcpy(copy, stored, size);
    return BB_OK;
}

static bb_status read_board(bb_arena *arena, bb_reader *reader, bb_board **board) {
    bb_board_options options = {0};
    const char *family = "";
    double frame[3];
    BB_TRY(read_text(arena, reader, &options.name));
    bb_reader_copy(reader, frame, sizeof frame);
    options.cutoff = frame[2];
    options.polarity = (bb_polarity)bb_reader_uint32(reader);
    options.profile = reader->version >= PROFILE_VERSION ? (bb_profile)bb_reader_uint32(reader) : BB_PROFILE_GAUSSIAN;
    if (reader->version >= FAMILY_VERSION)
        BB_TRY(read_text(arena, reader, &family));
    const uint32_t count_or_id = bb_reader_uint32(reader);
    const uint8_t *stored_blobs = bb_reader_take(reader, *family ? 0 : count_or_id, sizeof(bb_blob));
    if (reader->overrun)
        return BB_FAIL(BB_ERROR_FORMAT, "the boards end early");
    if (*family) {
        BB_REQUIRE(bb_family_profile(family, &options.profile), "\"%.40s\" is no family of this release", family);
        return bb_board_standard((int)BB_MIN(count_or_id, BB_FAMILY_IDS), frame[0], frame[1], &options, board);
    }
    bb_blob *blobs;
    BB_NEW(arena, blobs, count_or_id);
    memcpy(blobs, stored_blobs, count_or_id * sizeof *blobs);
    return bb_board_from_blobs(frame[0], frame[1], blobs, count_or_id, &options, board);
}

static bb_status read_boards(bb_arena *arena, bb_reader *reader, const bb_gallery_options *options,
                             bb_gallery **gallery) {
    const size_t count = bb_reader_uint32(reader);
    if (count > BB_MAX_BOARDS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu boards are beyond the limit of %d", count, BB_MAX_BOARDS);
    bb_board **boards;
    BB_NEW(arena, boards, count);
    bb_status status = BB_OK;
    for (size_t i = 0; i < count && status == BB_OK; i++)
        status = read_board(arena, reader, &boards[i]);
    if (status == BB_OK)
        status = bb_gallery_assemble((const bb_board *const *)boards, count, options, gallery);
    for (size_t i = 0; i < count; i++)
        bb_board_free(boards[i]);
    return status == BB_ERROR_ARGUMENT ? BB_ERROR_FORMAT : status;
}

static bb_status load(bb_arena *arena, const char *path, const bb_gallery_options *options, bb_gallery **gallery) {
    bb_bytes file;
    bb_reader reader;
    BB_TRY(bb_file_read(arena, path, BB_MAX_BINARY_FILE_MB, &file));
    BB_TRY(bb_in_context(bb_reader_open(&FORMAT, file, &reader), path));
    const bb_status status = read_boards(arena, &reader, options, gallery);
    if (status != BB_OK)
        return bb_in_context(status, path);
    uint64_t recipe;
    bb_reader_copy(&reader, &recipe, sizeof recipe);
    if (recipe != bb_reference_recipe(*gallery) ||
        reader.rest.size != descriptor_bytes(*gallery) + ring_bytes(*gallery))
        return bb_gallery_describe(*gallery);
    bb_reader_copy(&reader, (*gallery)->descriptors, descriptor_bytes(*gallery));
    bb_reader_copy(&reader, (*gallery)->rings, ring_bytes(*gallery));
    return BB_OK;
}

bb_status bb_gallery_load(const char *path, const bb_gallery_options *options, bb_gallery **gallery) {
    BB_REQUIRE_GIVEN(path);
    BB_REQUIRE_GIVEN(gallery);
    bb_arena arena = {0};
    bb_gallery *made = NULL;
    const bb_status status = load(&arena, path, options, &made);
    bb_arena_free(&arena);
    return bb_gallery_hand_out(status, made, gallery);
}
