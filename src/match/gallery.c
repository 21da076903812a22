#include "match/gallery.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/sort.h"
#include "board/family.h"

/* A view that resolves the finer half of a board's blobs resolves the coarser half better, so only that is described.
 */
enum { LEAST_REFERENCES = 128, MOST_REFERENCES = 4096 };

void bb_gallery_options_defaults(bb_gallery_options *options) {
    *options = (bb_gallery_options){.print_tolerance = BB_OFFICE_TOLERANCE};
}

static size_t reference_count(const bb_board *board) {
    const size_t blobs = board->info.blob_count;
    if (board->info.family)
        return BB_FAMILY_REFERENCES;
    return BB_MIN(blobs, BB_MIN(BB_MAX(blobs / 2, (size_t)LEAST_REFERENCES), (size_t)MOST_REFERENCES));
}

/* Out to two sigmas, a generated board's blobs cover 85 % of it and a random dot marker's 10 %. Between these shares a
 * board counts as both kinds. */
static const double PACKED_COVER = 0.25;

static const double LOOSEST_PRINT = 0.05; /* beyond it, a misprint's effect is far from linear */
static const double SAME_SIZE = 0.02;     /* boards that differ by less are sought in one rectified image */

static bb_status add_board(bb_gallery *gallery, uint64_t *name_hashes, const bb_board *board) {
    const uint64_t hash = bb_hash(BB_HASH_START, board->info.name, strlen(board->info.name));
    for (size_t i = 0; i < gallery->board_count; i++) {
        if (name_hashes[i] != hash || strcmp(gallery->boards[i]->info.name, board->info.name) != 0)
            continue;
        BB_REQUIRE(gallery->boards[i]->content == board->content, "boards holds two different boards named \"%s\"",
                   board->info.name);
        return BB_OK;
    }
    const size_t index = gallery->board_count++;
    name_hashes[index] = hash;
    gallery->boards[index] = bb_board_retain(board);
    gallery->first_reference[index + 1] = gallery->first_reference[index] + reference_count(board);
    gallery->kinds.dark |= board->info.polarity == BB_POLARITY_DARK;
    gallery->kinds.light |= board->info.polarity == BB_POLARITY_LIGHT;
    const double cover = bb_board_cover(board);
    gallery->has_packed |= cover > PACKED_COVER;
    gallery->has_sparse |= cover < BB_SPARSE_COVER;
    return BB_OK;
}

static bool has_same_size(const bb_board_info *a, const bb_board_info *b) {
    return fabs(a->width / b->width - 1) < SAME_SIZE && fabs(a->height / b->height - 1) < SAME_SIZE;
}

/* The sorts are stable, so the last decides first. */
static bb_status put_in_order(bb_gallery *gallery, const uint64_t *name_hashes) {
    const size_t count = gallery->board_count;
    uint64_t *keys;
    BB_NEW(&gallery->arena, keys, count);
    BB_NEW(&gallery->arena, gallery->order, count);
    BB_NEW(&gallery->arena, gallery->size_classes, count);
    for (uint32_t b = 0; b < count; b++)
        gallery->order[b] = b, keys[b] = gallery->boards[b]->content ^ name_hashes[b];
    BB_TRY(bb_sort_by_key(gallery->order, count, sizeof *gallery->order, keys));
    for (size_t i = 0; i < count; i++) {
        const bb_board_info *info = &gallery->boards[gallery->order[i]]->info;
        keys[i] = (uint64_t)(log(info->width / info->height) / SAME_SIZE + 1e4 + 0.5) << 32 |
                  bb_descending_key((float)info->width);
    }
    BB_TRY(bb_sort_by_key(gallery->order, count, sizeof *gallery->order, keys));
    for (size_t i = 0, first = 0; i < count; i++) {
        if (i == 0 ||
            !has_same_size(&gallery->boards[gallery->order[i]]->info, &gallery->boards[gallery->order[first]]->info))
            gallery->size_classes[gallery->size_class_count++].first = first = i;
        gallery->size_classes[gallery->size_class_count - 1].count++;
    }
    return BB_OK;
}

static bb_status index_boards(bb_gallery *gallery) {
    bb_arena *arena = &gallery->arena;
    const size_t size = bb_gallery_size(gallery);
    BB_NEW(arena, gallery->reference_board, size);
    BB_NEW(arena, gallery->ordered_references, size);
    BB_NEW(arena, gallery->descriptors, size * gallery->weights.descriptor.outputs);
    BB_NEW(arena, gallery->rings, size);
    BB_NEW(arena, gallery->thumbnails, gallery->board_count);
    BB_NEW(arena, gallery->sketches, gallery->board_count);
    for (size_t i = 0, place = 0; i < gallery->board_count; i++) {
        const uint32_t b = gallery->order[i];
        const bb_board *board = gallery->boards[b];
        for (size_t r = gallery->first_reference[b]; r < gallery->first_reference[b + 1]; r++)
            gallery->reference_board[r] = b, gallery->ordered_references[place++] = (uint32_t)r;
        bb_thumbnail_draw(board, &gallery->thumbnails[b]);
        gallery->sketches[i] = bb_sketch_of(&gallery->thumbnails[b]);
        const double cutoff = bb_board_has_discs(board) ? BB_DISC_CUTOFF : board->info.cutoff;
        gallery->kinds.cutoff += (cutoff - gallery->kinds.cutoff) / (double)(i + 1);
    }
    return bb_quad_index_build(arena, gallery->boards, gallery->order, gallery->board_count, &gallery->index);
}

static bb_status find_rivals(bb_gallery *gallery) {
    BB_NEW(&gallery->arena, gallery->self_similarity, gallery->board_count);
    BB_NEW(&gallery->arena, gallery->lookalikes, gallery->board_count);
    for (size_t b = 0; b < gallery->board_count; b++) {
        BB_TRY(bb_find_self_similarity(&gallery->arena, gallery->boards[b], &gallery->self_similarity[b]));
        const bb_self_similarity *own = gallery->self_similarity[b];
        if (own)
            gallery->widest_spacing =
                fmaxf(gallery->widest_spacing, (float)(BB_DISC_SIGMAS * own->spacing / own->radius));
    }
    BB_TRY(bb_find_lookalikes(&gallery->arena, gallery->boards, gallery->board_count, gallery->lookalikes));
    bb_gallery_review(gallery);
    return BB_OK;
}

bb_status bb_gallery_assemble(const bb_board *const *boards, size_t count, const bb_gallery_options *options,
                              bb_gallery **gallery) {
    BB_REQUIRE(count > 0, "boards is empty");
    if (count > BB_MAX_BOARDS)
        return BB_FAIL(BB_ERROR_LIMIT, "%zu boards are beyond the limit of %d", count, BB_MAX_BOARDS);
    BB_REQUIRE_GIVEN(boards);
    const double tolerance = options ? options->print_tolerance : BB_OFFICE_TOLERANCE;
    BB_REQUIRE(tolerance >= 0 && tolerance <= LOOSEST_PRINT,
               "print_tolerance is a share from 0 to %g, such as 0.002 for 0.2 %%, and cannot be %g", LOOSEST_PRINT,
               tolerance);
    bb_gallery *made = *gallery = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->references = 1;
    made->print_tolerance = tolerance, made->unsurveyed = bb_shape_within(tolerance);
    bb_arena *arena = &made->arena;
    uint64_t *name_hashes;
    if (options)
        BB_TRY(bb_compute_keep(&options->compute, &made->compute));
    BB_TRY(bb_weights_load(arena, options ? options->weights : NULL, &made->weights));
    BB_NEW(arena, name_hashes, count);
    BB_NEW(arena, made->boards, count);
    BB_NEW(arena, made->first_reference, count + 1);
    for (size_t i = 0; i < count; i++) {
        BB_REQUIRE(boards[i], "boards[%zu] is NULL", i);
        BB_TRY(add_board(made, name_hashes, boards[i]));
    }
    BB_TRY(put_in_order(made, name_hashes));
    BB_TRY(find_rivals(made));
    return index_boards(made);
}

bb_status bb_gallery_hand_out(bb_status status, bb_gallery *made, bb_gallery **gallery) {
    if (status != BB_OK)
        bb_gallery_free(made);
    *gallery = status == BB_OK ? made : NULL;
    return status;
}

size_t bb_gallery_get_count(const bb_gallery *gallery) { return gallery->board_count; }

const bb_board *bb_gallery_get_board(const bb_gallery *gallery, size_t index) {
    return index < gallery->board_count ? gallery->boards[index] : NULL;
}

bb_gallery *bb_gallery_retain(const bb_gallery *gallery) {
    bb_gallery *shared = (bb_gallery *)gallery;
    shared->references++;
    return shared;
}

void bb_gallery_free(bb_gallery *gallery) {
    if (!gallery || --gallery->references > 0)
        return;
    for (size_t i = 0; i < gallery->board_count; i++)
        bb_board_free(gallery->boards[i]);
    bb_arena_free(&gallery->arena);
    free(gallery);
}
