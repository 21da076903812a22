/* What a gallery's boards cannot show. Each kind of trouble is told once, with the first board that has it. */
#include <stdio.h>
#include <string.h>

#include "match/gallery.h"

enum { LEAST_BLOBS = 10 };

static bool is_too_simple(const bb_board *board) {
    double n = (double)board->info.blob_count, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (const bb_blob *b = board->ranked; b != board->ranked + board->info.blob_count; b++)
        x += b->x / n, y += b->y / n, xx += b->x * b->x / n, xy += b->x * b->y / n, yy += b->y * b->y / n;
    xx -= x * x, xy -= x * y, yy -= y * y;
    return n < LEAST_BLOBS || xx * yy - xy * xy < 1e-4 * bb_square(xx + yy);
}

static void add_others(size_t others, char *text) {
    const size_t length = strlen(text);
    if (others)
        snprintf(text + length, BB_WARNING_BYTES - length, ". That holds for %zu more of the boards", others);
}

void bb_gallery_review(bb_gallery *gallery) {
    size_t simple = 0, symmetric = 0, alike = 0;
    char(*texts)[BB_WARNING_BYTES] = gallery->warnings;
    for (size_t b = 0; b < gallery->board_count; b++) {
        const char *name = gallery->boards[b]->info.name;
        const bb_self_similarity *own = gallery->self_similarity[b];
        if (!gallery->boards[b]->info.family && is_too_simple(gallery->boards[b]) && !simple++)
            snprintf(texts[0], BB_WARNING_BYTES,
                     "\"%.100s\" is too simple to be told from its surroundings: a board needs %d blobs or more, and "
                     "not all in a line",
                     name, LEAST_BLOBS);
        if (own && own->turns > 1 && !symmetric++)
            snprintf(texts[1], BB_WARNING_BYTES,
                     "\"%.100s\" looks the same after a turn of %.4g degrees, so its pose is always ambiguous. It is "
                     "reported only when enough of its edges show to rule out a shift. One odd blob would settle the "
                     "turn",
                     name, 360.0 / own->turns);
        if (gallery->lookalikes[b].count && !alike++)
            snprintf(texts[2], BB_WARNING_BYTES,
                     "\"%.100s\" and \"%.100s\" share most of their larger blobs. Where an image cannot tell them "
                     "apart, neither is reported: give each board its own seed",
                     name, gallery->boards[gallery->lookalikes[b].items[0].board]->info.name);
    }
    add_others(simple > 1 ? simple - 1 : 0, texts[0]);
    add_others(symmetric > 1 ? symmetric - 1 : 0, texts[1]);
    add_others(alike > 2 ? alike - 2 : 0, texts[2]);
}

const char *bb_gallery_get_warning(const bb_gallery *gallery, size_t index) {
    for (size_t i = 0; i < BB_LENGTH(gallery->warnings); i++)
        if (gallery->warnings[i][0] && index-- == 0)
            return gallery->warnings[i];
    return NULL;
}
