#include "search/propose/hashing.h"

#include <string.h>

#include "base/parallel.h"
#include "search/propose/guided_matching.h"
#include "search/tuning.h"

static const float FIRST_REACH = 10, LAST_REACH = 40; /* sigmas; sparse dots need the longer */
static const float OWN_REACH = 1.8F;                  /* sigmas; anything nearer is the same blob again */
static const float SMALLEST_STAR = 0.28F, LARGEST_STAR = 4;
static const double STREAKED = 1.15; /* the root of an aspect ratio */
enum { ENOUGH_STARS = 7, LEAST_STARS = 5 };
enum { ROUND = 64 }; /* seeds that are looked up side by side */

/* In the frame that makes the seed a unit circle. */
static bb_constellation constellation_within(const bb_seed_map *seeds, const bb_mapped_seed *seed, const double root[4],
                                             float reach) {
    const bb_ellipse *e = &seed->ellipse;
    const float inverse = (float)(1 / (root[0] * root[3] - root[1] * root[2])), xx = (float)root[3] * inverse,
                xy = -(float)root[1] * inverse, yy = (float)root[0] * inverse;
    bb_constellation stars = {0};
    bb_seed_walk walk =
        bb_seeds_around(seeds, e->x, e->y, reach * hypot(root[0], root[1]), reach * hypot(root[2], root[3]),
                        SMALLEST_STAR * seed->scale, LARGEST_STAR * seed->scale);
    for (const bb_mapped_seed *other; (other = bb_next_seed(&walk));) {
        const float dx = other->ellipse.x - e->x, dy = other->ellipse.y - e->y, size = other->bulk / seed->bulk;
        const float x = xx * dx + xy * dy, y = xy * dx + yy * dy,
                    own = OWN_REACH * BB_MAX(other->scale / seed->scale, 1);
        if (other->promise > STAR_PROMISE && other->ellipse.polarity == e->polarity && size > SMALLEST_STAR &&
            size < LARGEST_STAR && x * x + y * y > own * own)
            bb_constellation_add(&stars, x, y, size);
    }
    return stars;
}

/* Reaches out until no seed of the same size beyond could be among the stars that count. */
static bb_constellation constellation_of(const bb_seed_map *seeds, const bb_mapped_seed *seed, const double root[4]) {
    float reach = FIRST_REACH;
    for (;;) {
        const bb_constellation stars = constellation_within(seeds, seed, root, reach);
        if (reach >= LAST_REACH ||
            (stars.count >= ENOUGH_STARS && stars.prominence[ENOUGH_STARS - 1] > bb_prominence(0.8F, reach * reach)))
            return stars;
        reach *= 2;
    }
}

typedef struct {
    const bb_progress *progress;
    int seeds[ROUND];
    bb_hypothesis *grown; /* for each; with no pair if nothing matched */
} round_of_seeds;

/* Looks a seed up as if it had the shape whose root is given. */
static bb_constellation_match look_up(const bb_progress *progress, const bb_mapped_seed *seed, const double root[4]) {
    const bb_constellation stars = constellation_of(&progress->seeds, seed, root);
    return stars.count < LEAST_STARS
               ? (bb_constellation_match){.score = -INFINITY}
               : bb_chart_find(&progress->search->gallery->chart, &stars, seed->ellipse.polarity, SURE_STARS_SCORE);
}

static bb_status arrange(const void *context, size_t index) {
    const round_of_seeds *round = context;
    const bb_progress *progress = round->progress;
    const bb_mapped_seed *seed = &progress->seeds.items[round->seeds[index]];
    bb_hypothesis *hypothesis = &round->grown[index];
    double root[4], map[4];
    hypothesis->count = 0;
    bb_ellipse_root(&seed->ellipse, root);
    bb_constellation_match match = look_up(progress, seed, root);
    /* A small dot owes its shape more to motion than to tilt, so it is also tried as a circle. */
    const double minor = bb_square(seed->scale) / bb_ellipse_major(&seed->ellipse), circle[4] = {minor, 0, 0, minor};
    if (progress->search->gallery->has_sparse && match.score < SURE_STARS_SCORE && seed->scale > STREAKED * minor) {
        const bb_constellation_match other = look_up(progress, seed, circle);
        if (other.score > match.score) {
            match = other;
            memcpy(root, circle, sizeof circle);
        }
    }
    if (match.score < LEAST_STARS_SCORE)
        return BB_OK;
    bb_multiply(root, (double[]){match.map[0], match.map[1], match.map[2], match.map[3]}, 2, 2, 2, map);
    /* A map is a symmetric one after a rotation, whose angle is this. */
    bb_anchor anchor = {
        round->seeds[index], match.board, match.rank, seed->ellipse, atan2(map[2] - map[1], map[0] + map[3]),
        STARS_ERRORS};
    bb_ellipse_set_shape(&anchor.ellipse, map, 1);
    bb_grow(progress->search, &progress->seeds, &anchor, hypothesis);
    hypothesis->odds += STARS_ODDS * fminf(match.score, SURE_STARS_SCORE);
    return BB_OK;
}

/* The rounds start small, since the first seeds are likely to succeed and so spare the rest of their boards. */
bb_status bb_arrange(bb_progress *progress) {
    bb_statistics *statistics = progress->search->statistics;
    round_of_seeds round = {.progress = progress};
    BB_NEW(progress->search->arena, round.grown, BB_MIN(progress->agenda.end, (size_t)ROUND));
    for (size_t done = 0, count = 1; count > 0; done += count) {
        for (count = 0; count < BB_MIN(done / 2 + 1, (size_t)ROUND) &&
                        (round.seeds[count] = bb_agenda_take(&progress->agenda)) >= 0;)
            count++;
        BB_TRY(bb_in_parallel(arrange, &round, count, 1e3 * progress->agenda.costs[BB_ARRANGE]));
        for (size_t i = 0; i < count; i++) {
            bb_statistics_add(statistics, "count.matches", round.grown[i].count > 0);
            if (round.grown[i].count)
                BB_TRY(bb_propose(progress, &round.grown[i]));
        }
        bb_statistics_add(statistics, "count.arranged", (double)count);
    }
    bb_statistics_lap(statistics, "seconds.arrange");
    return BB_OK;
}
