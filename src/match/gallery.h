/* A gallery: boards, and the descriptors and neighbourhoods of their larger blobs. It is immutable and shared. */
#pragma once

#include "board/board.h"
#include "device/choice.h"
#include "features/scale_space.h"
#include "features/weights.h"
#include "geometry/symmetry.h"
#include "match/lookalikes.h"
#include "match/quad_index.h"
#include "match/rings.h"
#include "match/self_similarity.h"
#include "match/thumbnails.h"

enum { BB_WARNING_BYTES = 480 };

/* Boards whose sizes hardly differ: a run of the gallery's order. */
typedef struct {
    size_t first, count;
} bb_size_class;

struct bb_gallery {
    bb_weights weights;
    bb_kept_compute compute;
    double print_tolerance;
    bb_shape unsurveyed; /* any print within that */
    bb_board **boards;
    size_t board_count;
    uint32_t *order; /* of the boards by size and then content. Every search goes by it, so the user's order changes
                        nothing. */
    bb_size_class *size_classes;
    size_t size_class_count;
    bb_blob_kinds kinds;
    bool has_packed, has_sparse; /* boards whose blobs all but touch, and boards that are mostly bare */
    /* Board b's references run from first_reference[b] to first_reference[b + 1], in the order of its `by_size`. */
    size_t *first_reference;
    uint32_t *reference_board;
    uint32_t *ordered_references; /* in the order of their boards, as the device has them */
    int8_t *descriptors;          /* each scaled so that its largest value is 127 */
    bb_rings *rings;
    bb_quad_index index;
    bb_thumbnail *thumbnails;
    bb_sketch *sketches;                        /* in the order */
    const bb_self_similarity **self_similarity; /* NULL for a board that does not repeat */
    float widest_spacing;                       /* of those that do, in sigmas; 0 if none does */
    bb_lookalikes *lookalikes;
    char warnings[3][BB_WARNING_BYTES]; /* some are empty */
    atomic_int references;
    bb_arena arena;
};

/* A standard board has few, so that a thousand boards' can be shipped and searched. */
enum { BB_FAMILY_REFERENCES = 48 };

bb_gallery *bb_gallery_retain(const bb_gallery *gallery);

static inline size_t bb_gallery_size(const bb_gallery *gallery) {
    return gallery->first_reference[gallery->board_count];
}

/* Raise the number whenever references come out differently for the same network. Stored ones are then made anew. */
static inline uint64_t bb_reference_recipe(const bb_gallery *gallery) { return gallery->weights.identity + 1; }

/* A gallery whose references are allocated but not computed. Free it even after a failure. */
bb_status bb_gallery_assemble(const bb_board *const *boards, size_t count, const bb_gallery_options *options,
                              bb_gallery **gallery);

/* Hands out `made` on success, and frees it otherwise. Returns `status`. */
bb_status bb_gallery_hand_out(bb_status status, bb_gallery *made, bb_gallery **gallery);

static inline bb_symmetry bb_gallery_symmetry(const bb_gallery *gallery, size_t board) {
    const bb_self_similarity *own = gallery->self_similarity[board];
    return own ? (bb_symmetry){own->turns, {own->centre[0], own->centre[1]}} : (bb_symmetry){.turns = 1};
}

/* Writes its warnings. */
void bb_gallery_review(bb_gallery *gallery);
