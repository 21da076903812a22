/* Which matches become hypotheses, and the odds that they are given, in nats. */
#pragma once

#define NEIGHBOUR_LOGIT (-3.0F) /* a seed that the screen rates lower is left out of neighbourhoods */
#define LEAST_HASH_SCORE 2.0F   /* nats of a neighbourhood's match that are worth extending */
#define SURE_HASH_SCORE 10.0F   /* and that end its look-up */
#define LEAST_SIMILARITY 0.5F   /* of descriptors */
#define PLANE_SIMILARITY 0.42F  /* for a blob of the size that a plane gives, since far fewer have it */
#define MATCHES_PER_SEED 6

/* Beside a hidden board an occluder spoils the descriptors, and a large gallery pushes the right match down the list. A
 * seed there keeps one more for every so many boards. */
#define BOARDS_PER_HIDDEN_MATCH 24
#define MOST_HIDDEN_MATCHES 48

/* Relative errors of an anchor's axes, and of its rotation in radians, by where they come from. */
/* clang-format off */
#define FITTED_ERRORS {0.14, 0}
#define PLANE_ERRORS {0.03, 0.12}
#define UPRIGHT_ERRORS {0.03, 0.04}
#define HASH_ERRORS {0.05, 0}
/* clang-format on */

/* A seed on a found board's plane. */
#define PLANE_SIZE_RATIO 1.7  /* between a blob's sigma and what the plane makes it */
#define PLANE_SHAPE_RATIO 1.6 /* likewise, of its short axis */
#define UPRIGHT_ANGLE 0.3     /* radians within which a patch's rotation is taken for the neighbour's */
#define SHAPELESS 1.2         /* pixels; blur leaves a thinner blob no shape of its own */

/* The log-odds that a hypothesis is right, from a logistic regression on simulated frames. Boards are tightly packed,
 * so a wrong one often has blobs near the right places, and guided matching alone says less than it should. */
#define HYPOTHESIS_PRIOR (-7.0)
#define GUIDED_ODDS 0.23       /* for each nat, */
#define MOST_GUIDED_SCORE 45.0 /* up to this */
#define TIGHTNESS_ODDS 0.28    /* for each e-fold by which a pair's squared error is under the expected */
#define HASH_ODDS 0.55         /* for each nat of a neighbourhood's match, up to SURE_HASH_SCORE */
#define SIMILARITY_ODDS 8.0    /* for each unit by which its descriptors are more alike */
#define USUAL_SIMILARITY 0.55  /* than this */
#define PLANE_ODDS 0.6         /* if its anchor has the size that an adjacent board's plane gives; */
#define UPRIGHT_ODDS 2.6       /* instead, if it has that board's rotation too, as a tenth would by chance; */
#define HIDDEN_ODDS 3.0        /* and more if that board is hidden, since few blobs can then be found */

#define REPEAT_MARGIN 1.5 /* by which one must beat an earlier one with the same pair, to be tried too */
#define BOX_MARGIN 0.35   /* of the side of the square that a hypothesis's pairs span */
#define PLACING_PAIRS 12  /* that are enough to start an alignment from */
#define LEAST_LATTICE_PAIRS 7
