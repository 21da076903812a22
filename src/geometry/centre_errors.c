#include "geometry/centre_errors.h"

enum { SMOOTH_TERMS = 5 };               /* in which most of a warp lies */
static const double MOST_ELONGATION = 4; /* of an error's ellipse; what is thinner is not known to be */

void bb_pair_set_covariance(bb_pair *pair, const double covariance[3]) {
    const double mean = (covariance[0] + covariance[2]) / 2, difference = (covariance[0] - covariance[2]) / 2;
    const double radius = sqrt(bb_square(difference) + bb_square(covariance[1]));
    const double larger = mean + radius, smaller = fmax(mean - radius, larger / bb_square(MOST_ELONGATION));
    /* The better axis is at half the angle of (-difference, -xy). */
    const double squared = sqrt(larger / smaller) - 1, cosine = radius > 0 ? bb_clamp(-difference / radius, -1, 1) : 1;
    pair->deviation = sqrt(larger);
    pair->narrow[0] = sqrt(squared * (1 + cosine) / 2);
    pair->narrow[1] = copysign(sqrt(squared * (1 - cosine) / 2), -covariance[1]);
}

/* (I + a a^T)^-2 = I - a a^T (2 + q) / (1 + q)^2, where q = a . a */
void bb_pair_covariance(const bb_pair *pair, double covariance[3]) {
    const double *a = pair->narrow, q = a[0] * a[0] + a[1] * a[1], shrinking = (2 + q) / bb_square(1 + q);
    const double variance = bb_square(pair->deviation);
    covariance[0] = variance * (1 - shrinking * a[0] * a[0]);
    covariance[1] = variance * -shrinking * a[0] * a[1];
    covariance[2] = variance * (1 - shrinking * a[1] * a[1]);
}

const bb_pair *bb_nearest_pair(const bb_pair *pair, const bb_pair *pairs, size_t count) {
    const bb_pair *nearest = pairs;
    double least = INFINITY;
    for (const bb_pair *other = pairs; other != pairs + count; other++) {
        const double gap = bb_square(other->board[0] - pair->board[0]) + bb_square(other->board[1] - pair->board[1]);
        if (other != pair && gap < least)
            least = gap, nearest = other;
    }
    return nearest;
}

double bb_centres_correlation(const bb_placement *placement, const bb_pair *pairs, size_t count) {
    double shared = 0, squares = 1e-30;
    for (const bb_pair *pair = pairs; pair != pairs + count; pair++) {
        const bb_pair *other = bb_nearest_pair(pair, pairs, count);
        double here[2], there[2];
        if (!bb_place(placement, pair->board, here) || !bb_place(placement, other->board, there))
            continue;
        for (int axis = 0; axis < 2; axis++) {
            const double miss = pair->pixel[axis] - here[axis];
            shared += miss * (other->pixel[axis] - there[axis]), squares += miss * miss;
        }
    }
    return BB_LEAST_CORRELATION + bb_clamp(shared / squares, 0, 1) * 2 * (double)count / SMOOTH_TERMS;
}
