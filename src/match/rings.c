#include "match/rings.h"

#include <string.h>

#include "base/numbers.h"

static const float STEPS_PER_DEVIATION = 40;
static const double RIVAL_PEAK = 0.6; /* of the best correlation */

bb_rings bb_rings_of(const float *patch, const bb_patch_grid *grid) {
    bb_rings rings;
    for (int ring = 0; ring < BB_RINGS; ring++) {
        const int first = ring * grid->radii / BB_RINGS, end = BB_MAX((ring + 1) * grid->radii / BB_RINGS, first + 1);
        float sums[BB_RING_ANGLES] = {0}, mean = 0;
        for (int a = 0; a < BB_RING_ANGLES; a++) {
            for (int r = first; r < end; r++)
                sums[a] += patch[a * grid->angles / BB_RING_ANGLES * grid->radii + r];
            mean += sums[a] / BB_RING_ANGLES;
        }
        for (int a = 0; a < BB_RING_ANGLES; a++)
            rings.values[a * BB_RINGS + ring] =
                (int8_t)bb_clamp((sums[a] - mean) * STEPS_PER_DEVIATION / (float)(end - first), -127, 127);
    }
    return rings;
}

static double angle_of_peak(const int *scores, int peak) {
    const double before = scores[peak - 1], after = scores[peak + 1];
    return 2 * BB_PI * (peak - 1 + (after - before) / (2 * (2.0 * scores[peak] - before - after))) / BB_RING_ANGLES;
}

int bb_rings_rotations(const bb_rings *reference, const bb_rings *view, double angles[BB_MOST_ROTATIONS]) {
    enum { SIZE = BB_RING_ANGLES * BB_RINGS };
    int16_t fixed[SIZE], twice_round[2 * SIZE];
    for (int i = 0; i < SIZE; i++) {
        fixed[i] = (int16_t)reference->values[i];
        twice_round[i] = twice_round[SIZE + i] = (int16_t)view->values[i];
    }
    int scores[BB_RING_ANGLES + 2]; /* with the last before the first, and the first after the last */
    for (int shift = 0; shift < BB_RING_ANGLES; shift++) {
        int score = 0;
        for (int i = 0; i < SIZE; i++)
            score += fixed[i] * twice_round[shift * BB_RINGS + i];
        scores[shift + 1] = score;
    }
    scores[0] = scores[BB_RING_ANGLES];
    scores[BB_RING_ANGLES + 1] = scores[1];
    int best = 0, second = 0; /* peaks; 0 for none */
    for (int i = 1; i <= BB_RING_ANGLES; i++) {
        if (scores[i] < scores[i - 1] || scores[i] <= scores[i + 1])
            continue;
        if (!best || scores[i] > scores[best]) {
            second = best;
            best = i;
        } else if (!second || scores[i] > scores[second]) {
            second = i;
        }
    }
    angles[0] = best ? angle_of_peak(scores, best) : 0;
    angles[1] = second ? angle_of_peak(scores, second) : 0;
    return second && scores[second] > RIVAL_PEAK * scores[best] ? 2 : 1;
}
