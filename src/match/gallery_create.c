/* The public calls that make a gallery. */
#include <stdlib.h>

#include "board/family.h"
#include "match/references.h"

bb_status bb_gallery_create(const bb_board *const *boards, size_t count, const bb_gallery_options *options,
                            bb_gallery **gallery) {
    BB_REQUIRE_GIVEN(gallery);
    bb_gallery *made = NULL;
    bb_status status = bb_gallery_assemble(boards, count, options, &made);
    if (status == BB_OK)
        status = bb_gallery_describe(made);
    return bb_gallery_hand_out(status, made, gallery);
}

bb_status bb_gallery_standard(double size, size_t count, const bb_gallery_options *options, bb_gallery **gallery) {
    BB_REQUIRE_GIVEN(gallery);
    *gallery = NULL;
    BB_REQUIRE(count > 0 && count <= BB_FAMILY_IDS, "count must be from 1 to %d, not %zu", BB_FAMILY_IDS, count);
    bb_board **boards = calloc(count, sizeof(bb_board *));
    if (!boards)
        return BB_OUT_OF_MEMORY();
    bb_status status = BB_OK;
    for (size_t id = 0; id < count && status == BB_OK; id++)
        status = bb_board_standard((int)id, size, size, NULL, &boards[id]);
    if (status == BB_OK)
        status = bb_gallery_create((const bb_board *const *)boards, count, options, gallery);
    for (size_t id = 0; id < count; id++)
        bb_board_free(boards[id]);
    free(boards);
    return status;
}
