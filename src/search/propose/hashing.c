#include "search/propose/hashing.h"

#include "base/parallel.h"
#include "search/propose/constants.h"
#include "search/propose/guided_matching.h"
#include "search/propose/lattices.h"

static const float FIRST_REACH = 10, LAST_REACH = 40; /* sigmas; sparse dots need the longer */
static const float OWN_REACH = 1.8F;                  /* sigmas; anything nearer is the same blob again */
static const float SMALLEST_NEIGHBOUR = 0.28F, LARGEST_NEIGHBOUR = 4;
enum { ENOUGH_NEIGHBOURS = 7, LEAST_NEIGHBOURS = 5 };
enum { FIRST_ROUND = 4, ROUND = 64 }; /* seeds that are looked up side by side */

/* In the frame that makes the seed a unit circle. */
static bb_neighbourhood neighbourhood_within(const bb_seed_map *seeds, const bb_mapped_seed *seed, const double root[4],
                                             float reach) {
    const bb_ellipse *e = &seed->ellipse;
    const float inverse = (float)(1 / (root[0] * root[3] - root[1] * root[2])), xx = (float)root[3] * inverse,
                xy = -(float)root[1] * inverse, yy = (float)root[0] * inverse;
    bb_neighbourhood neighbours = {0};
    bb_seed_walk walk =
        bb_seeds_around(seeds, e->x, e->y, reach * hypot(root[0], root[1]), reach * hypot(root[2], root[3]),
                        SMALLEST_NEIGHBOUR * seed->scale, LARGEST_NEIGHBOUR * seed->scale);
    for (const bb_mapped_seed *other; (other = bb_next_seed(&walk));) {
        const float dx = other->ellipse.x - e->x, dy = other->ellipse.y - e->y, size = other->mass / seed->mass;
        const float x = xx * dx + xy * dy, y = xy * dx + yy * dy,
                    own = OWN_REACH * BB_MAX(other->scale / seed->scale, 1);
        if (other->logit > NEIGHBOUR_LOGIT && other->ellipse.polarity == e->polarity && size > SMALLEST_NEIGHBOUR &&
            size < LARGEST_NEIGHBOUR && x * x + y * y > own * own)
            bb_neighbourhood_add(&neighbours, x, y, size);
    }
    return neighbours;
}

/* Reaches out until no seed of the same size beyond could be among the neighbours that count. */
static bb_neighbourhood neighbourhood_of(const bb_seed_map *seeds, const bb_mapped_seed *seed, const double root[4]) {
    float reach = FIRST_REACH;
    for (;;) {
        const bb_neighbourhood neighbours = neighbourhood_within(seeds, seed, root, reach);
        if (reach >= LAST_REACH || (neighbours.count >= ENOUGH_NEIGHBOURS &&
                                    neighbours.prominence[ENOUGH_NEIGHBOURS - 1] > bb_prominence(0.8F, reach * reach)))
            return neighbours;
        reach *= 2;
    }
}

typedef struct {
    const bb_search_state *state;
    int seeds[ROUND];
    bb_hypothesis *proposed; /* for each; with no pair if nothing matched */
} round_of_seeds;

static bb_status hash_seed(const void *context, size_t index) {
    const round_of_seeds *round = context;
    const bb_search_state *state = round->state;
    const bb_mapped_seed *seed = &state->seeds.items[round->seeds[index]];
    bb_hypothesis *hypothesis = &round->proposed[index];
    double root[4], map[4];
    hypothesis->count = 0;
    bb_ellipse_root(&seed->ellipse, root);
    const bb_neighbourhood neighbours = neighbourhood_of(&state->seeds, seed, root);
    if (neighbours.count < LEAST_NEIGHBOURS ||
        bb_match_lattices(state->search, &state->seeds, round->seeds[index], root, &neighbours, hypothesis))
        return BB_OK;
    const bb_neighbourhood_match match =
        bb_quad_index_find(&state->search->gallery->index, &neighbours, seed->ellipse.polarity, SURE_HASH_SCORE);
    if (match.score < LEAST_HASH_SCORE)
        return BB_OK;
    bb_multiply(root, (double[]){match.map[0], match.map[1], match.map[2], match.map[3]}, 2, 2, 2, map);
    const bb_anchor anchor = bb_anchor_of_map(&state->seeds, round->seeds[index], match.board, match.rank, map);
    bb_guided_match(state->search, &state->seeds, &anchor, hypothesis);
    hypothesis->odds += HASH_ODDS * fminf(match.score, SURE_HASH_SCORE);
    bb_place_if_convincing(state->search, hypothesis);
    return BB_OK;
}

/* The rounds start small, since the first seeds are likely to succeed and so spare the rest of their boards. */
bb_status bb_hash_seeds(bb_search_state *state) {
    bb_statistics *statistics = state->search->statistics;
    round_of_seeds round = {.state = state};
    BB_NEW(state->search->arena, round.proposed, BB_MIN(state->agenda.end, (size_t)ROUND));
    for (size_t done = 0, count = 1; count > 0; done += count) {
        for (count = 0; count < BB_MIN(done / 2 + FIRST_ROUND, (size_t)ROUND) &&
                        (round.seeds[count] = bb_agenda_take(&state->agenda)) >= 0;)
            count++;
        BB_TRY(bb_in_parallel(hash_seed, &round, count, 1e3 * state->agenda.costs[BB_HASH]));
        for (size_t i = 0; i < count; i++) {
            bb_statistics_add(statistics, "count.matches", round.proposed[i].count > 0);
            if (round.proposed[i].count)
                BB_TRY(bb_propose(state, &round.proposed[i]));
        }
        bb_statistics_add(statistics, "count.arranged", (double)count);
    }
    bb_statistics_lap(statistics, "seconds.arrange");
    return BB_OK;
}
