/* What the default search takes things to cost, and how likely it takes them to pay. Odds are natural logs: nats.
 *
 * Costs are nominal, so that a result never depends on the clock. They were measured on two CPU cores. The chances were
 * set with the `losses` part of the benchmark. The identity score's fitted weights are in identity_weights.h. */
#pragma once

/* ---- The agenda ---- */

#define LEAST_WORTH (-2.3F)   /* log of boards a millisecond: the search ends when one more would take 10 ms */
#define EASY_SCORE 18.0       /* as the lowest score found goes from this to twice this, */
#define EASE 0.8F             /* so much is added to that */
#define BATCH_SPAN 2.5F       /* nats below its best task to which a batch reaches, since each costs a wait */
#define DEADLINE_SHARE 0.3    /* of the time left, that one batch may be expected to take */
#define FIRST_VERIFY_PACE 3.0 /* a hypothesis that is right costs this much more, for its fine comparison */

/* While nothing has been found. */
#define LAST_RESORT_WORTH (LEAST_WORTH - SURROUND_HOPE)
#define LEAST_PATIENCE 2.0 /* milliseconds of credit, */
#define PATIENCE 1.0       /* and so many more for each that the survey cost */

/* Milliseconds. Matching grows with the gallery. */
#define BATCH_COST 0.3
#define AREA_COST 0.05
#define ARRANGE_COST 0.012
#define ARRANGE_COST_PER_BOARD 0.00008
#define DESCRIBE_COST 0.13
#define DESCRIBE_COST_PER_BOARD 0.0003
#define SURROUND_COST 2.0
#define SLIDE_COST 0.4
#define SLIDE_COST_PER_BOARD 0.008
#define VERIFY_COST 0.4

/* The log of the chance that a task finds a board. Those of a seed are linear in what is known of it: the screen's
 * promise, the doublings of its company and of its elders in that, and the logs of its clarity over 4, of its aspect
 * ratio, and of its scale over 2 pixels where that is smaller. They started from a logistic regression on simulated
 * frames. */
#define SURVEY_CHANCE (-4.0F) /* for one area; each coarser octave adds 1 */
#define SURROUND_CHANCE (-0.7F)
#define AGAIN_CHANCE (-4.0F) /* of describing a seed once more, on a plane */
#define SLIDE_CHANCE (-0.7F)
#define BEST_CHANCE (-0.7F) /* a half, since the board may be in no gallery */
/* clang-format off */
#define ARRANGE_CHANCE \
    {.base = -7.4F, .promise = 0.4F, .company = 0.65F, .elders = -0.7F, .clarity = 0.45F, .aspect = 0.3F, .scale = 0.3F}
#define DESCRIBE_CHANCE \
    {.base = -6.8F, .promise = 0.3F, .company = 0.35F, .elders = -0.2F, .clarity = 1.0F, .aspect = 0.8F, .scale = 1.0F}
#define CLOSER_CHANCE \
    {.base = -7.0F, .promise = 0.4F, .company = 0.6F, .elders = -0.7F, .clarity = 0.45F, .aspect = 0.8F, .scale = 0.0F}
/* clang-format on */

/* What a failure takes from the log-chance of the next task in its place, for each unit of its own chance. */
#define OWN_SETBACK 3.0F
#define OTHER_SETBACK 1.0F
#define LATER_SETBACK 0.3F  /* of a look-up, from the odds of the hypotheses there */
#define VERIFY_SETBACK 0.8F /* whatever its chance */
#define PLACE_SIGMAS 4.0F   /* the reach of a seed's place, */
#define PLACE_PIXELS 14.0F  /* with this on top: half the smallest board */

/* The summed chances of look-ups that may fail before the agenda grows wary. An unknown board takes about 2. */
#define FREE_FAILURES 30.0F
#define FAILURES_PER_SUCCESS 2.0F

/* ---- Seeds ---- */

#define COARSE_OCTAVE 1            /* the survey's finest; half size still shows a board of 20 pixels or a dot of 3 */
#define LEAST_COARSE_SIDE 160      /* pixels; a smaller image is surveyed at full size, which costs next to nothing */
#define SCREENED_CLARITY 3.4F      /* a less clear seed can be a neighbour, but no anchor */
#define UNRESOLVED_CLARITY 3.7F    /* likewise, for the commonest seeds: those at the finest scale of the survey */
#define CLEAREST 12.0F             /* more clarity says no more */
#define ELDER_BULK 1.3F            /* from which a neighbour counts as larger */
#define UNSCREENED_PROMISE (-2.0F) /* enough for a star, but not for an anchor */
#define ANCHOR_PROMISE (-0.5F)     /* the least that a seed needs from the screen, to have tasks */
#define COMPANY_PROMISE 1.0F       /* nats from the screen that make a seed promising */
#define COMPANY_SIGMAS 10.0F       /* within which others are its company */
#define CLOSER_SIGMA 3.5           /* pixels along the short axis; a larger seed's neighbours all show at half size */
#define CLOSER_SIGMAS 6.0          /* how far around a seed the finest octave is searched */

/* ---- Beside a found board ---- */

#define NEIGHBOURHOOD 8.0     /* its reaches, within which its plane counts */
#define SURROUND_REACHES 5.0  /* within which a hard board's neighbours are sought */
#define SURROUND_HOPE 2.5F    /* for the seeds there */
#define HARD_VISIBLE 0.7      /* a board is hard if less of it is seen, */
#define HARD_TILT 2.5         /* or it is foreshortened more: 66 degrees */
#define HARD_PIXELS 2500.0    /* and in either case less than this area of it shows */
#define THINNEST_BLOB 20.0    /* aspect ratio */
#define PLANE_SIZE_RATIO 1.7  /* between a blob's sigma and what the plane makes it */
#define PLANE_SHAPE_RATIO 1.6 /* likewise, of its short axis */
#define UPRIGHT_ANGLE 0.3     /* radians within which a patch's rotation is taken for the neighbour's */
#define SHAPELESS 1.2         /* pixels; blur leaves a thinner blob no shape of its own */

/* Thumbnails. Lengths are shares of the larger board's side. */
#define LEAST_SLID_PIXELS 100.0   /* of a board's image, below which nothing could certify it */
#define MOST_SLID_PIXELS 1600.0   /* and above which its seeds find it */
#define MOST_SIZE_RATIO 3.2       /* of the found board over the sought, beyond which its plane is too loose */
#define SAME_SIZE 0.02            /* boards that differ by less share one sheet */
#define WIDEST_GAP 0.5            /* between boards that count as beside each other */
#define MOST_OVERLAP 0.15         /* with a found board, which allows for the perspective */
#define SLIDE_PROMISE (-2.5F)     /* that some seed in a place needs; an unscreened one has it */
#define SEEDLESS_PIXELS 400.0     /* a larger board has seeds of its own, */
#define SEEDED_SLIDE_PROMISE 1.0F /* of which one needs this */
#define LEAST_OPENINGS 6          /* places; fewer are slivers between found boards */
#define LEAST_CORRELATION 0.65F
#define EVEN_CORRELATION 0.75F   /* at which a match is as often right as wrong */
#define CORRELATION_ODDS 25.0    /* nats for each unit */
#define CORRELATION_MARGIN 0.04F /* by which a match must beat one that it overlaps, to rule it out */

/* ---- Anchors ---- */

#define STAR_PROMISE (-3.0F)   /* a seed that the screen rates lower is left out of constellations */
#define LEAST_STARS_SCORE 2.0F /* nats of a constellation's match that are worth growing */
#define SURE_STARS_SCORE 10.0F /* and that end its look-up */
#define LEAST_SIMILARITY 0.5F  /* of descriptors */
#define PLANE_SIMILARITY 0.42F /* for a blob of the size that a plane gives, since far fewer have it */
#define MATCHES_PER_SEED 4

/* Relative errors of an anchor's axes, and of its rotation in radians, by where they come from. */
/* clang-format off */
#define FITTED_ERRORS {0.14, 0}
#define PLANE_ERRORS {0.03, 0.12}
#define UPRIGHT_ERRORS {0.03, 0.04}
#define STARS_ERRORS {0.05, 0}
/* clang-format on */

/* ---- Hypotheses ---- */

/* The log-odds that one is right, from a logistic regression on simulated frames. Boards are tightly packed, so a wrong
 * one often has blobs near the right places, and growth alone says less than it should. */
#define HYPOTHESIS_PRIOR (-7.0)
#define GROWTH_ODDS 0.23      /* for each nat, */
#define MOST_GROWTH 45.0      /* up to this */
#define TIGHTNESS_ODDS 0.28   /* for each e-fold by which a pair's squared error is under the expected */
#define STARS_ODDS 0.55       /* for each nat of a constellation's match, up to SURE_STARS_SCORE */
#define SIMILARITY_ODDS 8.0   /* for each unit by which its descriptors are more alike */
#define USUAL_SIMILARITY 0.55 /* than this */
#define PLANE_ODDS 0.6        /* if its anchor has the size that a neighbour's plane gives; */
#define UPRIGHT_ODDS 2.6      /* instead, if it has that neighbour's rotation too, as a tenth would by chance; */
#define HIDDEN_ODDS 2.5       /* and more if that neighbour is hidden, since few blobs can then be found */

#define CONVINCING_ODDS 3.0 /* such a hypothesis holds back the other work on its board until it is verified */
#define REPEAT_MARGIN 1.5   /* by which one must beat an earlier one with the same pair, to be tried too */
#define LIKELY_ODDS (-1.5)  /* earn a small board a fine comparison when the coarse one has failed, */
#define SURE_ODDS 3.0       /* and these any board */
#define TRACKED_ODDS 3.0    /* what having been there a frame ago counts as */

/* Blob centres alone certify a board that the pixels' model cannot follow, such as a crumpled one. */
#define CERTAIN_PAIRS 16
#define CERTAIN_GROWTH 50.0
#define CERTAIN_ODDS 12.0
#define CENTRES_WIDENING 4.0 /* of such a pose's variance */

/* ---- Verification ---- */

#define COARSE_PIXELS 2200.0
#define FINE_PIXELS 25000.0
#define TRACKED_PIXELS 8000.0

/* A large board's centres are measured again, on up to so many pixels. With a camera the caller has its pose, and so
 * only a board beyond the budget pays for that. */
#define CENTRE_PIXELS 600000.0
#define POSED_CENTRE_PIXELS 120000.0
#define LEAST_CENTRE_PIXELS 15000.0 /* below this the first measurement has nearly all that can be measured */
#define PATCH_PIXELS 110.0          /* a patch's side */
#define LOOSEST_PATCH_CENTRE 0.06   /* standard deviation in pixels, at full resolution */
#define BOX_MARGIN 0.35             /* of the side of the square that a hypothesis's pairs span */
#define BOX_GROWTH 3.0              /* of its side; a fit holds no further than this beyond what it has seen */
#define HOPELESS_MISFIT 0.3F        /* of the pattern's variance */
#define NOISY_MISFIT 0.12F          /* from which a coarser level may show a board better */
#define FAR_STRAY 1.0               /* pixels of its level; a fine comparison that moves further is repeated, */
#define NEAR_STRAY 0.2              /* until it moves less than this */
#define MOST_REPEATS 6
#define LEAST_AGREEMENT 6.0   /* nats, for a comparison to be scored at all */
#define CERTAIN_AGREEMENT 8.0 /* and to be reported */
#define PLAUSIBLE (-3.0)      /* the score that earns a fine comparison */
#define CERTAIN 5.0           /* that is reported */
#define PLAIN 15.0            /* that needs no second opinion */
#define MOSTLY_SEEN 0.9       /* a fit that sees less of a board may have locked onto a part of it */
#define FRAGMENT_SHARE 0.3    /* of a board; where less is visible, */
#define FRAGMENT_ODDS 2.0     /* each e-fold costs so many nats of a neighbour's support */

/* Of a board seen on so many pixels, the log-odds against the mirror pose count for half. On simulated boards 20 to 28
 * pixels wide, that takes the unflagged flips from 5 % of the unflagged poses to under 1 %. */
#define HALF_TRUSTED_PIXELS 400.0
