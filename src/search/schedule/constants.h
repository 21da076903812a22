/* What the scheduler takes tasks to cost, and when it stops. Chances and priorities are natural logs.
 *
 * Costs are nominal, so that a result never depends on the clock. They were measured on two CPU cores. */
#pragma once

#define LEAST_PRIORITY (-2.3F) /* log of boards a millisecond: the search ends when one more would take 10 ms */
#define EASY_SCORE 18.0        /* as the lowest score found goes from this to twice this, the budget's ease is added */
#define BEST_CHANCE (-0.7F)    /* a half, since the board may be in no gallery */
#define BEST_CLOSER_CHANCE (-1.45F) /* puts sure hypotheses first, whose boards then need no closer look */
#define BATCH_SPAN 2.5F             /* nats below its best task to which a batch reaches, since each costs a wait */
#define DEADLINE_SHARE 0.3          /* of the time left, that one batch may be expected to take */
#define FIRST_VERIFY_PACE 3.0       /* a hypothesis that is right costs this much more, for its fine alignment */
#define SURROUND_BOOST 2.5F         /* to the chances of the seeds beside a board that was hard to find */
#define CONVINCING_ODDS 3.0         /* such a hypothesis holds back the other work on its board until it is verified */

/* The most nominal milliseconds of a search, whatever the image shows. The last is for each board that it finds. */
#define WORK_A_VIEW 30.0
#define WORK_A_MEGAPIXEL 100.0
#define WORK_A_BOARD 5.0

/* While nothing has been found, or after a tiny board has. */
#define TINY_RADIUS 18.0 /* pixels, to a corner of what is visible: a side of 25 */
#define LAST_RESORT_PRIORITY (LEAST_PRIORITY - SURROUND_BOOST)
#define LEAST_PATIENCE 2.0 /* milliseconds of credit, beside as many as the survey cost */

/* Milliseconds. Matching grows with the gallery. */
#define BATCH_COST 0.3
#define AREA_COST 0.05
#define HASH_COST 0.0155
#define HASH_COST_PER_BOARD 0.00001
#define DESCRIBE_COST 0.143
#define DESCRIBE_COST_PER_BOARD 0.00003
#define SURROUND_COST 2.0
#define TEMPLATE_COST 0.77
#define TEMPLATE_COST_PER_BOARD 0.0005
#define VERIFY_COST 0.4

/* What a failure takes from the log-chance of the next task in its place, for each unit of its own chance. */
#define OWN_PENALTY 3.0F
#define OTHER_PENALTY 1.0F
#define LATER_PENALTY 0.3F  /* of a look-up, from the odds of the hypotheses there */
#define VERIFY_PENALTY 0.8F /* whatever its chance */
#define PLACE_SIGMAS 4.0F   /* the reach of a seed's place, */
#define PLACE_PIXELS 14.0F  /* with this on top: half the smallest board */

/* The summed chances of look-ups that may fail before all chances are lowered. An unknown board takes about 2. */
#define FREE_FAILURES 30.0F
#define FAILURES_PER_SUCCESS 2.0F
#define SHORTFALL_DISCOUNT 1.5F /* for each e-fold beyond that */
