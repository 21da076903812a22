/* How hypotheses are aligned with the pixels, and what certifies one. Scores are log-odds, in nats. The identity
 * score's fitted weights are in identity_weights.h. */
#pragma once

#include "search/scores.h"

#define LIKELY_ODDS (-1.5) /* earn a small board a fine alignment when the coarse one has failed, */
#define SURE_ODDS 3.0      /* and these any board */
#define TRACKED_ODDS 3.0   /* what having been there a frame ago counts as */

#define COARSE_PIXELS 1300.0
#define HOPELESS_MISFIT 0.3F /* of the pattern's variance */
#define NOISY_MISFIT 0.12F   /* from which a coarser level may show a board better */
#define FAR_STRAY 1.0        /* pixels of its level; a fine alignment that moves further is repeated, */
#define NEAR_STRAY 0.2       /* until it moves less than this */
#define MOST_REPEATS 6
#define UNRIVALLED 10.0       /* the score from which no lookalike outside the gallery could be the board */
#define LEAST_AGREEMENT 6.0   /* nats, for an alignment to be scored at all */
#define CERTAIN_AGREEMENT 8.0 /* and to be reported */
#define PARTLY_SEEN 0.6       /* of a board; where less is seen, its blobs' centres place it */
#define FRAGMENT_SHARE 0.3    /* of a board; where less is visible, its blobs' centres must confirm its branch */

/* Of a board seen on so many pixels, the log-odds against the mirror pose count for half. On simulated boards 20 to 28
 * pixels wide, that takes the unflagged flips from 5 % of the unflagged poses to under 1 %. */
#define HALF_TRUSTED_PIXELS 400.0
#define MOST_MIRROR_SUPPORT 2.5 /* times a frame's own margin, that it may reach with earlier frames' */
