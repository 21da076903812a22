#include "search/keypoints/rating.h"

#include "base/parallel.h"
#include "features/blob_fit.h"
#include "features/network.h"
#include "search/keypoints/constants.h"
#include "search/keypoints/support.h"

static const float BOARD_LIKE = 4; /* nats from the screen, for the statistics */
static const float NO_SCREEN = 4;  /* nats for each doubling of the contrast, where the weights have no screen */

/* The screen's first output is for packed boards, and its second, if it has one, for sparse ones. */
static float logit_of(const bb_gallery *gallery, const float *outputs) {
    if (!gallery->has_sparse || !gallery->weights.screens_sparse)
        return outputs[0];
    return gallery->has_packed ? BB_MAX(outputs[0], outputs[1]) : outputs[1];
}

static bb_status screen(const bb_search *search, bb_mapped_seed *seeds, size_t count) {
    const bb_network *network = &search->gallery->weights.screen;
    bb_ellipses clear = {0};
    bb_mapped_seed **owners;
    float *outputs;
    BB_NEW(search->arena, clear.items, count);
    BB_NEW(search->arena, owners, count);
    for (bb_mapped_seed *seed = seeds; seed != seeds + count; seed++) {
        owners[clear.count] = seed;
        clear.items[clear.count] = seed->ellipse;
        clear.count += !seed->claimed && seed->contrast >= (seed->unresolved ? UNRESOLVED_CONTRAST : SCREENED_CONTRAST);
    }
    BB_NEW(search->arena, outputs, clear.count * network->outputs);
    if (network->layer_count && clear.count) {
        bb_upload_blobs(search->pyramid, clear);
        bb_screen(search->pyramid, &search->gallery->weights, clear.count, outputs);
        BB_TRY(bb_queue_wait(search->pyramid->queue));
    }
    int board_like = 0;
    for (size_t i = 0; i < clear.count; i++) {
        owners[i]->logit = network->layer_count ? logit_of(search->gallery, outputs + i * network->outputs)
                                                : NO_SCREEN * log2f(owners[i]->contrast / SCREENED_CONTRAST);
        board_like += owners[i]->logit > BOARD_LIKE;
    }
    bb_statistics_add(search->statistics, "count.screened", (double)clear.count);
    bb_statistics_add(search->statistics, "count.promising", board_like);
    bb_statistics_lap(search->statistics, "seconds.screen");
    return BB_OK;
}

static bool is_twin(const bb_mapped_seed *a, const bb_mapped_seed *b) {
    return a != b && a->ellipse.polarity == b->ellipse.polarity && fabsf(logf(a->scale / b->scale)) < TWIN_SCALE &&
           fabsf(logf(a->mass / b->mass)) < TWIN_MASS && b->contrast >= TWIN_CONTRAST;
}

/* The screen has learnt that a regular field of blobs is a grille or a fabric. For a board that repeats it is not. */
static void favour_grids(const bb_seed_map *map, size_t first, float spacing) {
    for (bb_mapped_seed *seed = map->items + first; seed != map->items + map->count; seed++) {
        if (seed->claimed || seed->contrast < TWIN_CONTRAST || seed->logit >= GRID_LOGIT)
            continue;
        const bb_ellipse *e = &seed->ellipse;
        const float reach = TWIN_REACH * spacing;
        bb_seed_walk walk = bb_seeds_around(map, e->x, e->y, reach * sqrtf(e->xx), reach * sqrtf(e->yy),
                                            seed->scale / 1.3, seed->scale * 1.3);
        int twins = 0;
        for (const bb_mapped_seed *other; twins < LEAST_TWINS && (other = bb_next_seed(&walk));)
            twins += is_twin(seed, other) &&
                     hypotf(other->ellipse.x - e->x, other->ellipse.y - e->y) < reach * bb_ellipse_major(e);
        seed->logit = twins == LEAST_TWINS ? GRID_LOGIT : seed->logit;
    }
}

typedef struct {
    float base, logit, support, larger, contrast, aspect, scale;
} traits;

static traits traits_of(const bb_supporters *supporters, const bb_mapped_seed *seed) {
    const bb_ellipse *e = &seed->ellipse;
    const bb_support around = bb_support_of(supporters, seed);
    return (traits){1,
                    seed->logit,
                    log2f(around.support),
                    log2f(around.larger),
                    logf(BB_MIN(seed->contrast, MOST_CONTRAST) / 4),
                    2 * logf((float)bb_ellipse_major(e) / seed->scale),
                    logf(BB_MIN(seed->scale / 2, 1))};
}

static float chance_of(traits weights, traits seed) {
    return weights.base * seed.base + weights.logit * seed.logit + weights.support * seed.support +
           weights.larger * seed.larger + weights.contrast * seed.contrast + weights.aspect * seed.aspect +
           weights.scale * seed.scale;
}

static bool may_anchor(const bb_mapped_seed *seed) { return !seed->claimed && seed->logit >= ANCHOR_LOGIT; }

static bb_status plan(bb_search_state *state, const bb_mapped_seed *seed, traits own, bool hashing_only) {
    const int index = (int)(seed - state->seeds.items);
    const float chance = chance_of((traits)HASH_CHANCE, own);
    const bb_pair place = {.pixel = {seed->ellipse.x, seed->ellipse.y}, .deviation = seed->scale};
    if (state->search->trace)
        BB_TRY(
            bb_trace_add(state->search, (bb_trace_event){BB_TRACE_RATED, -1, chance, {place, place}, {seed->logit}}));
    BB_TRY(bb_agenda_add(&state->agenda, bb_task_at(BB_HASH, index, chance, &seed->ellipse)));
    if (hashing_only)
        return BB_OK;
    if (!seed->unresolved && state->search->gallery->has_packed)
        BB_TRY(bb_agenda_add(&state->agenda,
                             bb_task_at(BB_DESCRIBE, index, chance_of((traits)DESCRIBE_CHANCE, own), &seed->ellipse)));
    if (bb_square(seed->scale) < CLOSER_SIGMA * (1 << state->closer_octave) * bb_ellipse_major(&seed->ellipse))
        BB_TRY(bb_agenda_add(&state->agenda,
                             bb_task_at(BB_CLOSER, index, chance_of((traits)CLOSER_CHANCE, own), &seed->ellipse)));
    return BB_OK;
}

typedef struct {
    bb_supporters supporters;
    const int *seeds;
    traits *found;
} rating;

static bb_status rate(const void *context, size_t index) {
    const rating *r = context;
    r->found[index] = traits_of(&r->supporters, &r->supporters.map->items[r->seeds[index]]);
    return BB_OK;
}

bb_status bb_plan_seeds(bb_search_state *state, bb_subjects seeds, bool hashing_only) {
    size_t count = 0;
    for (size_t i = 0; i < seeds.count; i++)
        if (may_anchor(&state->seeds.items[seeds.items[i]]))
            seeds.items[count++] = seeds.items[i];
    if (count == 0)
        return BB_OK;
    rating r = {.seeds = seeds.items};
    BB_TRY(bb_list_supporters(state->search->arena, &state->seeds, &r.supporters));
    BB_NEW(state->search->arena, r.found, count);
    BB_TRY(bb_in_parallel(rate, &r, count, 0.2));
    for (size_t i = 0; i < count; i++)
        BB_TRY(plan(state, &state->seeds.items[seeds.items[i]], r.found[i], hashing_only));
    bb_statistics_lap(state->search->statistics, "seconds.plan");
    return BB_OK;
}

bb_status bb_take_in_seeds(bb_search_state *state, bb_seeds seeds) {
    const bb_search *search = state->search;
    bb_seed_map *map = &state->seeds;
    const size_t first = map->count;
    BB_TRY(bb_seed_map_add(search->arena, map, seeds));
    for (size_t f = 0; f < search->findings->count && seeds.count; f++)
        bb_seed_map_claim(map, search->gallery, &search->findings->items[f], first);
    bb_statistics_add(search->statistics, "count.seeds", (double)seeds.count);
    bb_statistics_lap(search->statistics, "seconds.seeds");
    if (seeds.count)
        BB_TRY(screen(search, map->items + first, seeds.count));
    if (search->gallery->widest_spacing > 0)
        favour_grids(map, first, search->gallery->widest_spacing);
    bb_subjects fresh;
    BB_NEW(search->arena, fresh.items, seeds.count);
    for (fresh.count = 0; fresh.count < seeds.count; fresh.count++)
        fresh.items[fresh.count] = (int)(first + fresh.count);
    return bb_plan_seeds(state, fresh, false);
}
