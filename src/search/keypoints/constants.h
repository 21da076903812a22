/* Which seeds are found and kept, and how likely their tasks are to pay. */
#pragma once

#define LEAST_BOARD_SIDE 26.0    /* pixels of the finest octave that is searched, from which hardly a board is missed */
#define LEAST_COARSE_SIDE 160    /* pixels; a smaller image is surveyed at full size, which costs next to nothing */
#define SCREENED_CONTRAST 4.0F   /* a fainter seed can be a neighbour, but no anchor */
#define UNRESOLVED_CONTRAST 4.5F /* likewise, for the commonest seeds: those at the finest scale of the survey */
#define MOST_CONTRAST 12.0F      /* more says no more */
#define LARGER_MASS 1.3F         /* from which a neighbour counts as larger */
#define UNSCREENED_LOGIT (-2.0F) /* enough for a neighbour, but not for an anchor */
#define ANCHOR_LOGIT (-0.5F)     /* the least that a seed needs from the screen, to have tasks */
#define SUPPORT_LOGIT 1.0F       /* from which a seed supports those around it */
#define SUPPORT_SIGMAS 10.0F     /* how far around */
#define CLOSER_SIGMA \
    3.5                   /* that octave's pixels, on the short axis; a larger seed's neighbours all show at half size \
                           */
#define CLOSER_SIGMAS 6.0 /* how far around a seed the finest octave is searched */

/* A seed of a grid has so many twins within this many spacings: logs of ratios within these, and such a contrast. */
#define LEAST_TWINS 3
#define TWIN_REACH 1.7F
#define TWIN_SCALE 0.2F
#define TWIN_MASS 0.2F
#define TWIN_CONTRAST 7.0F
#define GRID_LOGIT 4.0F

#define SURVEY_CHANCE (-4.0F) /* for one area; each coarser octave adds 1 */

/* The log of the chance that a seed's task finds a board is linear in: the screen's logit; the log2 of its neighbours'
 * support, and of the number of larger ones; and the logs of its contrast over 4, of its aspect ratio, and of its scale
 * over 2 pixels where that is smaller. The weights started from a logistic regression on simulated frames, and were
 * set with the `losses` part of the benchmark. */
/* clang-format off */
#define HASH_CHANCE \
    {.base = -7.4F, .logit = 0.4F, .support = 0.65F, .larger = -0.7F, .contrast = 0.45F, .aspect = 0.3F, .scale = 0.3F}
#define DESCRIBE_CHANCE \
    {.base = -6.8F, .logit = 0.3F, .support = 0.35F, .larger = -0.2F, .contrast = 1.0F, .aspect = 0.8F, .scale = 1.0F}
#define CLOSER_CHANCE \
    {.base = -7.0F, .logit = 0.4F, .support = 0.6F, .larger = -0.7F, .contrast = 0.45F, .aspect = 0.8F, .scale = 0.0F}
/* clang-format on */
