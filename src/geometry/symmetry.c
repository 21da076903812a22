#include "geometry/symmetry.h"

static const double SAME_PLACE = 0.5; /* of a blob's sigma */

bb_pose bb_symmetry_turn(const bb_symmetry *symmetry, int count) {
    const double *centre = symmetry->centre;
    bb_pose turn = {0};
    bb_rotation_matrix((double[]){0, 0, 2 * BB_PI * count / symmetry->turns}, turn.R);
    for (size_t i = 0; i < 2; i++)
        turn.t[i] = centre[i] - turn.R[3 * i] * centre[0] - turn.R[3 * i + 1] * centre[1];
    return turn;
}

void bb_turn_centres(const bb_board_info *board, const bb_pose *turn, bb_pair *centres, size_t *count) {
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        double at[3];
        bb_transform(turn, (double[]){centres[i].board[0], centres[i].board[1], 0}, at);
        for (const bb_blob *blob = board->blobs; blob != board->blobs + board->blob_count; blob++) {
            if (bb_square(blob->x - at[0]) + bb_square(blob->y - at[1]) < bb_square(SAME_PLACE * blob->sigma)) {
                bb_pair *turned = &centres[kept++];
                *turned = centres[i];
                turned->board[0] = blob->x, turned->board[1] = blob->y, turned->blob = (size_t)(blob - board->blobs);
                break;
            }
        }
    }
    *count = kept;
}
