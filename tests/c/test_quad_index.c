#include "match/quad_index.h"
#include "support.h"

enum { BOARDS = 12, RANKS = 20 };

static bb_neighbourhood seen_under(const bb_board *board, size_t rank, const double map[4]) {
    const bb_blob *own = bb_board_ranked(board, rank);
    bb_neighbourhood neighbours = {0};
    for (size_t i = 0; i < board->info.blob_count; i++) {
        const bb_blob *other = bb_board_ranked(board, i);
        const double x = (other->x - own->x) / own->sigma + uniform(-0.05, 0.05),
                     y = (other->y - own->y) / own->sigma + uniform(-0.05, 0.05);
        if (i != rank && other->sigma > 0.3 * own->sigma)
            bb_neighbourhood_add(&neighbours, (float)(map[0] * x + map[1] * y), (float)(map[2] * x + map[3] * y),
                                 (float)(other->sigma / own->sigma));
    }
    return neighbours;
}

int main(void) {
    bb_board *boards[BOARDS + 1];
    uint32_t order[BOARDS];
    for (uint32_t b = 0; b < BOARDS; b++)
        order[b] = BOARDS - 1 - b;
    bb_arena arena = {0};
    bb_quad_index index;
    for (int b = 0; b <= BOARDS; b++)
        CHECK_OK(bb_board_generate(30, 30, b, NULL, &boards[b]));
    CHECK_OK(bb_quad_index_build(&arena, boards, order, BOARDS, &index));
    int right = 0, mistaken = 0;
    for (size_t i = 0; i < (size_t)BOARDS * RANKS; i++) {
        const double angle = uniform(0, 2 * BB_PI), stretch = uniform(0.8, 1.25), c = cos(angle), s = sin(angle);
        const double map[4] = {stretch * c, -stretch * s, s / stretch, c / stretch};
        const bb_neighbourhood seen = seen_under(boards[i / RANKS], i % RANKS, map),
                               unknown = seen_under(boards[BOARDS], i % RANKS, map);
        const bb_neighbourhood_match match = bb_quad_index_find(&index, &seen, 1, INFINITY);
        mistaken += bb_quad_index_find(&index, &unknown, 1, INFINITY).score > 10;
        CHECK(bb_quad_index_find(&index, &seen, -1, INFINITY).score == -INFINITY);
        if (match.board == i / RANKS && match.rank == i % RANKS && match.score > 10) {
            right++;
            for (int k = 0; k < 4; k++)
                CHECK_NEAR(match.map[k], map[k], 0.03);
        }
    }
    CHECK(right > 0.95 * BOARDS * RANKS && mistaken == 0);
    for (int b = 0; b <= BOARDS; b++)
        bb_board_free(boards[b]);
    bb_arena_free(&arena);
}
