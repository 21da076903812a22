/* The scores, in nats, and the shares by which all stages judge a board. */
#pragma once

#define PLAUSIBLE (-3.0) /* the score that earns a fine alignment */
#define CERTAIN 5.0      /* that is reported */
#define PLAIN 15.0       /* that needs no second opinion */
#define MOSTLY_SEEN 0.9  /* a fit that sees less of a board may have locked onto a part of it */

/* Blob centres alone certify a board that the pixels' model cannot follow, such as a crumpled one. */
#define CERTAIN_PAIRS 16
#define CERTAIN_GUIDED_SCORE 50.0
#define CERTAIN_ODDS 12.0
