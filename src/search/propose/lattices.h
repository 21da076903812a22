/* Every neighbourhood of a grid is the same, and matches its sparser grids too. Its nearest spots give it directly. */
#pragma once

#include "search/propose/guided_matching.h"

/* `root` takes a unit circle to the seed's ellipse. False, with no pair, if no board of the gallery is such a grid. */
bool bb_match_lattices(const bb_search *search, const bb_seed_map *seeds, int seed, const double root[4],
                       const bb_neighbourhood *neighbours, bb_hypothesis *hypothesis);
