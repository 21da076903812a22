#include "search/propose/hypothesis.h"

#include <string.h>

#include "geometry/consensus.h"
#include "geometry/minimal.h"
#include "search/propose/constants.h"

static bb_box box_around(const bb_board *board, const bb_hypothesis *hypothesis) {
    const bb_box whole = bb_whole_board(board);
    const double side = hypothesis->corners[1].board[0] - hypothesis->corners[0].board[0];
    bb_box box;
    for (int axis = 0; axis < 2; axis++) {
        double low = hypothesis->corners[0].board[axis], high = hypothesis->corners[2].board[axis];
        for (size_t i = 0; i < hypothesis->count; i++) {
            low = fmin(low, hypothesis->pairs[i].board[axis]);
            high = fmax(high, hypothesis->pairs[i].board[axis]);
        }
        box.low[axis] = fmax(low - BOX_MARGIN * side, whole.low[axis]);
        box.high[axis] = fmin(high + BOX_MARGIN * side, whole.high[axis]);
    }
    return box;
}

bool bb_hypothesis_place(const bb_search *search, bb_hypothesis *hypothesis) {
    if (hypothesis->alignment.board)
        return true;
    const bb_board *board = search->gallery->boards[hypothesis->board];
    const bb_placement blank = bb_search_blank(search, hypothesis->board);
    bb_placement starts[BB_MOST_SOLUTIONS];
    bb_pair pairs[4 + BB_MOST_PAIRS];
    const size_t used = BB_MIN(hypothesis->count, (size_t)PLACING_PAIRS);
    memcpy(pairs, hypothesis->corners, sizeof hypothesis->corners);
    for (size_t i = 0; i < used; i++)
        pairs[4 + i] = hypothesis->pairs[i * hypothesis->count / used];
    const bb_problem problem = bb_pairs_problem(pairs, 4 + used);
    const int count = bb_solve_minimal(&blank, pairs, starts);
    int best = 0;
    for (int i = 1; i < count; i++)
        best = bb_cost(&problem, &starts[i]) < bb_cost(&problem, &starts[best]) ? i : best;
    if (count == 0)
        return false;
    hypothesis->alignment =
        (bb_alignment){.board = board,
                       .placement = bb_branches_of_pairs(&starts[best], pairs, problem.terms).best.placement,
                       .box = box_around(board, hypothesis),
                       .appearance = hypothesis->alignment.appearance};
    return true;
}
