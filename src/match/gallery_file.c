/* The gallery file: the boards themselves, then their references as a cache. docs/formats.md has the layout. */
#include <string.h>

#include "base/limits.h"
#include "io/binary.h"
#include "match/gallery.h"

/* Version 2 adds each board's profile. A gallery without discs is written as version 1, which every release reads. */
static const bb_binary_format FIRST_FORMAT = {"BBGALLRY", "gallery", 1}, FORMAT = {"BBGALLRY", "gallery", 2};

/* Raise this whenever references come out differently for the same network. Older files are then described anew. */
enum { REFERENCE_RECIPE = 1 };

static uint64_t recipe_of(const bb_gallery *gallery) { return gallery->weights.identity + REFERENCE_RECIPE; }

static size_t descriptor_bytes(const bb_gallery *gallery) {
    return bb_gallery_size(gallery) * gallery->weights.descriptor.outputs;
}

static size_t ring_bytes(const bb_gallery *gallery) { return bb_gallery_size(gallery) * sizeof(bb_rings); }

bb_status bb_gallery_save(const bb_gallery *gallery, const char *path) {
    BB_REQUIRE_GIVEN(gallery);
    BB_REQUIRE_GIVEN(path);
    bool discs = false;
    for (size_t i = 0; i < gallery->board_count; i++)
        discs |= bb_board_has_discs(gallery->boards[i]);
    bb_writer writer = bb_writer_open(discs ? &FORMAT : &FIRST_FORMAT);
    bb_writer_uint32(&writer, gallery->board_count);
    for (size_t i = 0; i < gallery->board_count; i++) {
        const bb_board_info *info = &gallery->boards[i]->info;
        const double frame[] = {info->width, info->height, info->cutoff};
        bb_writer_uint32(&writer, strlen(info->name));
        bb_writer_put(&writer, info->name, strlen(info->name));
        bb_writer_put(&writer, frame, sizeof frame);
        bb_writer_uint32(&writer, info->polarity);
        if (discs)
            bb_writer_uint32(&writer, info->profile);
        bb_writer_uint32(&writer, info->blob_count);
        bb_writer_put(&writer, info->blobs, info->blob_count * sizeof *info->blobs);
    }
    bb_writer_put(&writer, &(uint64_t){recipe_of(gallery)}, sizeof(uint64_t));
    bb_writer_put(&writer, gallery->descriptors, descriptor_bytes(gallery));
    bb_writer_put(&writer, gallery->rings, ring_bytes(gallery));
    return bb_writer_save(&writer, path);
}

static bb_status read_board(bb_arena *arena, bb_reader *reader, bb_board **board) {
    const size_t name_size = bb_reader_uint32(reader);
    const uint8_t *stored_name = bb_reader_take(reader, name_size, 1);
    double frame[3];
    bb_reader_copy(reader, frame, sizeof frame);
    const uint32_t polarity = bb_reader_uint32(reader);
    const uint32_t profile = reader->version > FIRST_FORMAT.version ? bb_reader_uint32(reader) : BB_PROFILE_GAUSSIAN;
    const uint32_t count = bb_reader_uint32(reader);
    const uint8_t *stored_blobs = bb_reader_take(reader, count, sizeof(bb_blob));
    if (reader->overrun)
        return BB_FAIL(BB_ERROR_FORMAT, "the boards end early");
    char *name;
    bb_blob *blobs;
    BB_NEW(arena, name, name_size + 1);
    BB_NEW(arena, blobs, count);
    memcpy(blobs, stored_blobs, count * sizeof *blobs);
    const bb_board_options options = {.name = memcpy(name, stored_name, name_size),
                                      .cutoff = frame[2],
                                      .polarity = (bb_polarity)polarity,
                                      .profile = (bb_profile)profile};
    return bb_board_from_blobs(frame[0], frame[1], blobs, count, &options, board);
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
    if (recipe != recipe_of(*gallery) || reader.rest.size != descriptor_bytes(*gallery) + ring_bytes(*gallery))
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
