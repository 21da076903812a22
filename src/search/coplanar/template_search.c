#include "search/coplanar/template_search.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "search/coplanar/constants.h"
#include "search/coplanar/rectified.h"

enum { SIDE = BB_THUMBNAIL_SIDE, MOST_SIZES = 8 };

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

static bool has_size(const bb_board *board, const bb_rectified *plane) {
    return fabs(board->info.width / plane->size[0] - 1) < SAME_SIZE &&
           fabs(board->info.height / plane->size[1] - 1) < SAME_SIZE;
}

/* One for each size of board that is worth seeking beside a finding. */
static size_t plan_planes(const bb_search *search, const bb_finding *finding, bb_rectified planes[MOST_SIZES]) {
    size_t count = 0;
    for (size_t b = 0; b < search->gallery->board_count && count < MOST_SIZES; b++) {
        const bb_board *board = search->gallery->boards[b];
        bool known = false;
        for (size_t i = 0; i < count; i++)
            known |= has_size(board, &planes[i]);
        count += !known && bb_rectified_plan(search, finding, &board->info, &planes[count]);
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

static bb_template template_at(const bb_rectified *plane, int place) {
    bb_thumbnail window;
    for (size_t row = 0; row < SIDE; row++)
        for (size_t column = 0; column < SIDE; column++)
            window.cells[row * SIDE + column] = plane->cells[place + row * plane->columns + column];
    return bb_template_of(&window);
}

/* Moves a peak to the top of the parabola through its neighbours, along each axis. */
static void sharpen(const bb_rectified *plane, const bb_template *board, peak *p) {
    const int at[2] = {(int)p->column, (int)p->row}, last[2] = {plane->columns - SIDE, plane->rows - SIDE},
              place = at[1] * plane->columns + at[0];
    const float middle = p->correlation;
    for (int axis = 0; axis < 2; axis++) {
        const int step = axis ? plane->columns : 1;
        if (at[axis] == 0 || at[axis] == last[axis])
            continue;
        const bb_template before = template_at(plane, place - step), after = template_at(plane, place + step);
        const float low = bb_template_correlation(&before, board), high = bb_template_correlation(&after, board);
        const float slope = (high - low) / 2,
                    shift = (float)bb_clamp(slope / fmaxf(2 * middle - low - high, 1e-6F), -0.5, 0.5);
        *(axis ? &p->row : &p->column) += shift;
        p->correlation += slope * shift / 2;
    }
}

/* Each board's best place. A second copy is left to the search beside the first. */
static bb_status correlate(const void *context, size_t index) {
    const bb_search *search = ((const searches *)context)->search;
    const bb_rectified *plane = &((const searches *)context)->planes[index];
    peaks *s = &((const searches *)context)->found[index];
    bb_template *boards;
    uint64_t *keys;
    BB_NEW(search->arena, boards, search->gallery->board_count);
    BB_NEW(search->arena, keys, search->gallery->board_count);
    BB_NEW(search->arena, s->items, search->gallery->board_count);
    for (int b = 0; b < (int)search->gallery->board_count; b++) {
        if (has_size(search->gallery->boards[b], plane)) {
            boards[s->count] = bb_template_through(&search->gallery->thumbnails[b], plane->blur);
            s->items[s->count++].board = b;
        }
    }
    for (int place = 0; place < plane->columns * plane->rows; place++) {
        if (!plane->open[place])
            continue;
        const bb_template seen = template_at(plane, place);
        const int column = place % plane->columns, row = place / plane->columns;
        for (size_t i = 0; i < s->count; i++) {
            const float correlation = bb_template_correlation(&seen, &boards[i]);
            if (correlation > s->items[i].correlation)
                s->items[i] = (peak){s->items[i].board, (float)column, (float)row, correlation};
        }
    }
    for (size_t i = 0; i < s->count; i++) {
        if (s->items[i].correlation > LEAST_CORRELATION - 0.15F)
            sharpen(plane, &boards[i], &s->items[i]);
        keys[i] = bb_descending_key(s->items[i].correlation);
    }
    return bb_sort_by_key(s->items, s->count, sizeof *s->items, keys);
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
    BB_NEW(search->arena, all.planes, taken.count * MOST_SIZES);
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
    BB_TRY(bb_in_parallel(correlate, &all, all.count, 300));
    for (size_t i = 0; i < all.count; i++)
        BB_TRY(propose_peaks(state, &all.planes[i], &all.found[i]));
    bb_statistics_lap(search->statistics, "seconds.slide");
    return BB_OK;
}
