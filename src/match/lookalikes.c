#include "match/lookalikes.h"

#include "base/numbers.h"
#include "geometry/point_set.h"

enum { HASHED = 8, LEAST_VOTES = 3, COMPARED = 24, MOST_HITS = 256 };
static const double TOLERANCE = 0.015; /* of a side */
static const double LEAST_SHARE = 0.4; /* of the compared blobs' area */
static const double SAME_SIZE = 0.15;

static void place_of(const bb_board *board, size_t rank, int quarters, double place[2]) {
    place[0] = board->ranked[rank].x / board->info.width, place[1] = board->ranked[rank].y / board->info.height;
    bb_turn_by_quarters(quarters, place);
}

static double size_of(const bb_board *board, size_t rank) {
    return board->ranked[rank].sigma / sqrt(board->info.width * board->info.height);
}

/* Whether `other`, once turned, has a blob where this one is. */
static bool has_blob(const bb_board *other, int quarters, const bb_board *board, size_t rank) {
    double here[2], there[2];
    const double size = size_of(board, rank);
    place_of(board, rank, 0, here);
    for (size_t i = 0; i < other->info.blob_count && size_of(other, i) > (1 - SAME_SIZE) * size; i++) {
        place_of(other, i, quarters, there);
        if (hypot(here[0] - there[0], here[1] - there[1]) < TOLERANCE && size_of(other, i) < (1 + SAME_SIZE) * size)
            return true;
    }
    return false;
}

static bool is_same_pattern(const bb_board *a, const bb_board *b) {
    bool same = a->info.blob_count == b->info.blob_count && a->info.profile == b->info.profile;
    for (size_t rank = 0; same && rank < a->info.blob_count; rank++) {
        double here[2], there[2];
        place_of(a, rank, 0, here);
        place_of(b, rank, 0, there);
        same = hypot(here[0] - there[0], here[1] - there[1]) < 1e-5 &&
               fabs(size_of(a, rank) / size_of(b, rank) - 1) < 0.03;
    }
    return same;
}

static bool resembles(const bb_board *board, const bb_board *other, int quarters) {
    const size_t count = BB_MIN(board->info.blob_count, (size_t)COMPARED);
    double shared = 0, area = 0;
    for (size_t rank = 0; rank < count; rank++) {
        area += bb_square(size_of(board, rank));
        shared += bb_square(size_of(board, rank)) * has_blob(other, quarters, board, rank);
    }
    return board->info.polarity == other->info.polarity && shared >= LEAST_SHARE * area &&
           !is_same_pattern(board, other);
}

static bb_status add_to(bb_arena *arena, bb_lookalikes *list, bb_lookalike other) {
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].board == other.board)
            return BB_OK;
    if (!list->items)
        BB_NEW(arena, list->items, BB_MOST_LOOKALIKES);
    if (list->count < BB_MOST_LOOKALIKES)
        list->items[list->count++] = other;
    return BB_OK;
}

typedef struct {
    bb_board *const *boards;
    bb_point_set places; /* of each board's largest blobs, HASHED a board */
    uint32_t *votes;     /* for each board: the round's number times 256, plus its votes */
    uint32_t round;
} ballot;

/* A board's first blobs vote for the boards that have one in the same place. */
static bb_status vote(bb_arena *arena, ballot *all, uint32_t own, int quarters, bb_lookalikes *lists) {
    const bb_board *board = all->boards[own];
    all->round += 256;
    for (size_t rank = 0; rank < BB_MIN(board->info.blob_count, (size_t)3 * HASHED / 2); rank++) {
        double place[2];
        int hits[MOST_HITS];
        place_of(board, rank, 4 - quarters, place);
        for (int i = bb_point_set_find_all(&all->places, place, hits, MOST_HITS); i-- > 0;) {
            const uint32_t other = (uint32_t)hits[i] / HASHED;
            all->votes[other] = BB_MAX(all->votes[other], all->round) + 1;
            if (other == own || all->votes[other] != all->round + LEAST_VOTES ||
                !resembles(board, all->boards[other], quarters))
                continue;
            BB_TRY(add_to(arena, &lists[own], (bb_lookalike){other, quarters}));
            BB_TRY(add_to(arena, &lists[other], (bb_lookalike){own, 4 - quarters}));
        }
    }
    return BB_OK;
}

static bb_status find(bb_arena *arena, bb_arena *scratch, bb_board *const *boards, size_t count, bb_lookalikes *lists) {
    ballot all = {.boards = boards};
    BB_NEW(scratch, all.votes, count);
    BB_TRY(bb_point_set_open(scratch, (int)count * HASHED, TOLERANCE, &all.places));
    for (size_t i = 0; i < count * HASHED; i++) {
        double place[2] = {9, 9}; /* off every board */
        if (i % HASHED < boards[i / HASHED]->info.blob_count)
            place_of(boards[i / HASHED], i % HASHED, 0, place);
        bb_point_set_add(&all.places, place);
    }
    for (uint32_t b = 0; b < count; b++)
        for (int quarters = 0; quarters < 4 && !boards[b]->info.family; quarters++) /* a family has been screened */
            BB_TRY(vote(arena, &all, b, quarters, lists));
    return BB_OK;
}

bb_status bb_find_lookalikes(bb_arena *arena, bb_board *const *boards, size_t count, bb_lookalikes *lists) {
    bb_arena scratch = {0};
    const bb_status status = find(arena, &scratch, boards, count, lists);
    bb_arena_free(&scratch);
    return status;
}
