#include "match/rings.h"

#include <string.h>

#include "base/numbers.h"

static const float STEPS_PER_DEVIATION = 40;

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
            rings.values[a * BB_RINGS + ring] = (int8_t)bb_clamp((sums[a] - mean) * STEPS_PER_DEVIATION / (float)(end - first), -127, 127);
    }
    return rings;
}

double bb_rings_rotation(const bb_rings *reference, const bb_rings *view) {
    enum { SIZE = BB_RING_ANGLES * BB_RINGS };
    int16_t fixed[SIZE], twice_round[2 * SIZE];
    for (int i = 0; i < SIZE; i++) {
        fixed[i] = (int16_t)reference->values[i];
        twice_round[i] = twice_round[SIZE + i] = (int16_t)view->values[i];
    }
    int scores[BB_RING_ANGLES], best = 0;
    for (int shift = 0; shift < BB_RING_ANGLES; shift++) {
        int score = 0;
        for (int i = 0; i < SIZE; i++)
            score += fixed[i] * twice_round[shift * BB_RINGS + i];
        scores[shift] = score;
        best = score > scores[best] ? shift : best;
    }
    const double before = scores[(best + BB_RING_ANGLES - 1) % BB_RING_ANGLES], after = scores[(best + 1) % BB_RING_ANGLES];
    const double peak = best + (after - before) / (2 * (2.0 * scores[best] - before - after) + 1e-9);
    return 2 * BB_PI * peak / BB_RING_ANGLES;
}
