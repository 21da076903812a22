/* How a placement is compared with its shifted and turned rivals. */
#pragma once

/* Spots. Shares are of the depth of the nearest spot that was seen. */
#define LEAST_SPOT_PIXELS 3.0 /* of radius, at the pyramid level that is read */
#define LEAST_DEPTH 0.35      /* of a spot */
#define BARE_DEPTH 0.25       /* below which, in depth and in the change of light, a site is bare paper */
#define MOST_SPOT_SHIFT 0.3   /* of the spacing, from its prediction */
#define SPOT_SIZE_RATIO \
    1.7 /* between the usual spot's size and the board's, beyond which the match is another scale's */
#define HIDDEN_SIZE_RATIO 1.3 /* the same, for a board that is partly hidden */

/* A placement scores 1 for each blob that lies on a spot of its size, and -1 for each on bare paper. */
#define SIZE_ERROR 0.16 /* the log of a ratio of radii that costs 1 */
#define SHAPE_COST 8.0  /* for each e-fold of the spots' aspect ratio on the board */
#define MOST_SPOT_ASPECT 1.6
#define GLARE_COST 0.6 /* at most, for a spot that is too small */
#define DECISIVE_LEAD 1.3
#define MOST_MISSING 0.04 /* shares of the matched blobs */
#define MOST_LEFT_OVER 0.12
#define CONVINCING_SHARE 0.65 /* of the highest score, from which no other match on those spots is tried */
#define LEAST_SPOTS 6
#define SPOT_DEVIATION 0.3 /* pixels */
