/* Whether the paper is flat, slightly bowed or rolled, and what the doubt of that adds to a pose's covariance. */
#pragma once

#include "geometry/refine.h"

/* The likelier of the flat solution and a bent one from it. A bent one's cost includes the odds against its bend.
 * The problem has one term. A bend that would still cost more than `hopeless` is only priced, and not fitted. If
 * `doubt` is not NULL, the bends that remain possible are added to it. `scepticism` divides the evidence for a bend. */
bb_solution bb_weigh_bends(const bb_problem *problem, const bb_solution *flat, double scepticism, double hopeless,
                           double doubt[36]);
