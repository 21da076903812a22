#include "search/coplanar/template_search.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "search/coplanar/constants.h"
#include "search/coplanar/rectified.h"

enum { SIDE = BB_THUMBNAIL_SIDE, MOST_SIZES = 32 };

typedef struct {
    int board;
    float column, row, correlation;
} peak;

typedef struct {
    peak *items; /* best first */
    size_t count;
} peaks;

typedef struct {
    const bb_search *search;
    bb_rectified *planes;
    peaks *found; /* for each */
    size_t count;
} searches;

static double size_ratio(const bb_search *search, const bb_rectified *plane) {
    const bb_board_info *found = &search->gallery->boards[plane->finding->board]->info;
    return fabs(log(plane->size[0] / found->width)) + fabs(log(plane->size[1] / found->height));
}

/* One for each size of board that is worth seeking beside a finding. Of too many, those nearest its own are kept. */
static size_t plan_planes(const bb_search *search, const bb_finding *finding, bb_rectified planes[MOST_SIZES]) {
    size_t count = 0;
    for (size_t k = 0; k < search->gallery->size_class_count; k++) {
        bb_rectified plane;
        if (!bb_rectified_plan(search, finding, search->gallery->size_classes[k], &plane))
            continue;
        size_t place = count;
        for (; place > 0 && size_ratio(search, &planes[place - 1]) > size_ratio(search, &plane); place--)
            if (place < MOST_SIZES)
                planes[place] = planes[place - 1];
        if (place < MOST_SIZES)
            planes[place] = plane;
        count = BB_MIN(count + 1, (size_t)MOST_SIZES);
    }
    return count;
}

bb_status bb_plan_template_search(bb_search_state *state, const bb_finding *finding) {
    bb_rectified planes[MOST_SIZES];
    if (finding->visible < HARD_VISIBLE || !finding->map.seen || plan_planes(state->search, finding, planes) == 0)
        return BB_OK;
    int subject;
    BB_TRY(bb_keep_finding(state, finding, &subject));
    return bb_agenda_add(&state->agenda,
                         (bb_task){.kind = BB_TEMPLATES, .subject = subject, .chance = TEMPLATE_CHANCE});
}

static bb_thumbnail window_at(const bb_rectified *plane, int place) {
    bb_thumbnail window;
    for (size_t row = 0; row < SIDE; row++)
        for (size_t column = 0; column < SIDE; column++)
            window.cells[row * SIDE + column] = plane->cells[place + row * plane->columns + column];
    return window;
}

static bb_template template_at(const bb_rectified *plane, int place) {
    const bb_thumbnail window = window_at(plane, place);
    return bb_template_of(&window);
}

/* Climbs to the best of the open places around a peak, and then to the top of the parabola along each axis. */
static void climb(const bb_rectified *plane, const bb_template *board, peak *p) {
    int at[2] = {(int)p->column, (int)p->row};
    const int last[2] = {plane->columns - SIDE, plane->rows - SIDE};
    const bb_template first = template_at(plane, at[1] * plane->columns + at[0]);
    float middle = bb_template_correlation(&first, board), sides[2][2] = {{0}};
    for (int step = 0, best = 0; best >= 0 && middle > HOPELESS_CORRELATION; step++) {
        const int place = at[1] * plane->columns + at[0];
        float most = middle;
        best = -1;
        for (int k = 0; k < 4; k++) {
            const int axis = k / 2, sign = k % 2 * 2 - 1, other = place + sign * (axis ? plane->columns : 1);
            const bool exists = at[axis] + sign >= 0 && at[axis] + sign <= last[axis];
            const bb_template seen = template_at(plane, exists ? other : place);
            sides[axis][k % 2] = bb_template_correlation(&seen, board);
            if (sides[axis][k % 2] > most && plane->open[other] && step < MOST_CLIMBED)
                most = sides[axis][k % 2], best = k;
        }
        if (best >= 0)
            at[best / 2] += best % 2 * 2 - 1, middle = most;
    }
    *p = (peak){p->board, (float)at[0], (float)at[1], middle};
    for (int axis = 0; axis < 2 && middle > HOPELESS_CORRELATION; axis++) {
        const float low = sides[axis][0], high = sides[axis][1], slope = (high - low) / 2;
        const float shift = (float)bb_clamp(slope / fmaxf(2 * middle - low - high, 1e-6F), -0.5, 0.5);
        *(axis ? &p->row : &p->column) += shift;
        p->correlation += slope * shift / 2;
    }
}

static bb_status sort_peaks(bb_arena *arena, peaks *s) {
    uint64_t *keys;
    BB_NEW(arena, keys, s->count);
    for (size_t i = 0; i < s->count; i++)
        keys[i] = bb_descending_key(BB_MAX(s->items[i].correlation, 0));
    return bb_sort_by_key(s->items, s->count, sizeof *s->items, keys);
}

/* Each board's best place by its sketch, which is smooth enough for every other place to do. A second copy is left to
 * the search beside the first. */
static bb_status sift(const bb_search *search, const bb_rectified *plane, peaks *s) {
    const bb_sketch *sketches = search->gallery->sketches + plane->sought.first;
    bb_sketch *seen;
    int *places, count = 0;
    BB_NEW(search->arena, seen, plane->openings);
    BB_NEW(search->arena, places, plane->openings);
    BB_NEW(search->arena, s->items, plane->sought.count);
    for (int place = 0; place < plane->columns * plane->rows; place++) {
        if (plane->open[place] && (place % plane->columns + place / plane->columns) % 2 == 0) {
            const bb_thumbnail window = window_at(plane, place);
            seen[count] = bb_sketch_of(&window), places[count++] = place;
        }
    }
    for (size_t b = 0; b < plane->sought.count && count > 0; b++) {
        int32_t most = INT32_MIN, best = 0;
        for (int i = 0; i < count; i++) {
            const int32_t product = bb_sketch_product(&seen[i], &sketches[b]);
            best = product > most ? i : best, most = BB_MAX(product, most);
        }
        const int column = places[best] % plane->columns, row = places[best] / plane->columns;
        if (bb_sketch_correlation(most) > LEAST_SKETCH_CORRELATION)
            s->items[s->count++] = (peak){(int)search->gallery->order[plane->sought.first + b], (float)column,
                                          (float)row, bb_sketch_correlation(most)};
    }
    return sort_peaks(search->arena, s);
}

static bb_status correlate(const void *context, size_t index) {
    const bb_search *search = ((const searches *)context)->search;
    const bb_rectified *plane = &((const searches *)context)->planes[index];
    peaks *s = &((const searches *)context)->found[index];
    BB_TRY(sift(search, plane, s));
    s->count = BB_MIN(s->count, (size_t)SHORTLIST);
    for (peak *p = s->items; p < s->items + s->count; p++) {
        const bb_template board = bb_template_through(&search->gallery->thumbnails[p->board], plane->blur);
        climb(plane, &board, p);
    }
    return sort_peaks(search->arena, s);
}

static bb_status propose(bb_search_state *state, const bb_rectified *plane, peak p) {
    const bb_board_info *board = &state->search->gallery->boards[p.board]->info;
    const double middle = (SIDE - 1) / 2.0;
    bb_hypothesis hypothesis = {.board = (size_t)p.board,
                                .odds = CORRELATION_ODDS * (p.correlation - EVEN_CORRELATION),
                                .count = 1,
                                .seeds = {-1}};
    for (int i = 0; i <= 4; i++) { /* the corners, and then the centre */
        const double u = i == 4 ? 0 : i == 1 || i == 2 ? 0.5 : -0.5, v = i == 4 ? 0 : i < 2 ? -0.5 : 0.5;
        bb_pair *pair = i < 4 ? &hypothesis.corners[i] : &hypothesis.pairs[0];
        *pair = (bb_pair){.board = {u * board->width, v * board->height}, .deviation = 0.5};
        bb_rectified_to_image(plane, p.column + middle + u * SIDE, p.row + middle + v * SIDE, pair->pixel);
    }
    hypothesis.anchor =
        (bb_ellipse){.x = (float)hypothesis.pairs[0].pixel[0], .y = (float)hypothesis.pairs[0].pixel[1]};
    hypothesis.alignment.appearance = plane->finding->appearance;
    return bb_propose(state, &hypothesis);
}

static bb_status propose_peaks(bb_search_state *state, const bb_rectified *plane, const peaks *s) {
    for (size_t i = 0; i < s->count && s->items[i].correlation > LEAST_CORRELATION; i++) {
        const peak p = s->items[i];
        bool beaten = false;
        for (const peak *better = s->items; better < s->items + i; better++)
            beaten |= fabsf(better->column - p.column) < 0.75F * SIDE && fabsf(better->row - p.row) < 0.75F * SIDE &&
                      better->correlation > p.correlation + CORRELATION_MARGIN;
        if (!beaten)
            BB_TRY(propose(state, plane, p));
    }
    return BB_OK;
}

bb_status bb_search_templates(bb_search_state *state) {
    const bb_search *search = state->search;
    bb_subjects taken;
    searches all = {.search = search};
    BB_TRY(bb_take_batch(state, &taken));
    BB_NEW(search->arena, all.planes, taken.count * BB_MIN(search->gallery->size_class_count, (size_t)MOST_SIZES));
    for (size_t t = 0; t < taken.count; t++) {
        bb_rectified planned[MOST_SIZES];
        for (size_t i = 0, count = plan_planes(search, &state->kept.items[taken.items[t]], planned); i < count; i++) {
            all.planes[all.count] = planned[i];
            BB_TRY(bb_rectified_find_openings(state, all.planes, all.count + 1));
            if (all.planes[all.count].openings < LEAST_OPENINGS)
                continue;
            bb_statistics_add(search->statistics, "count.slid", (double)all.planes[all.count].openings);
            BB_TRY(bb_rectified_read(search, &all.planes[all.count++]));
        }
    }
    if (all.count)
        BB_TRY(bb_queue_wait(search->pyramid->queue));
    BB_NEW(search->arena, all.found, all.count);
    BB_TRY(bb_in_parallel(correlate, &all, all.count, 100));
    for (size_t i = 0; i < all.count; i++)
        BB_TRY(propose_peaks(state, &all.planes[i], &all.found[i]));
    bb_statistics_lap(search->statistics, "seconds.slide");
    return BB_OK;
}
