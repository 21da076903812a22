/* A quad is four neighbours in their order around the blob. The six cross products of their offsets, scaled to unit
 * length, are the same in every affine view, and errors of position move them all alike. They are the Pluecker
 * coordinates of a plane in four dimensions, so four numbers hold them all:
 *
 *   key = (c01 - c23, c12 - c30, c02 - c13, c02 + c13)
 *
 * Starting from the next neighbour turns both pairs by a right angle. The index keeps the start that puts the first
 * pair in the first quadrant. */
#include "match/quad_index.h"

#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"

/* Four of the sought must be among the indexed. */
enum { INDEXED_NEIGHBOURS = 7, SOUGHT_NEIGHBOURS = 6, CHECKED_NEIGHBOURS = 12 };
enum { QUADS_PER_BLOB = 35, SOUGHT_QUADS = 15 }; /* 7 and 6 choose 4 */
enum { USUAL_BLOBS = 36, MOST_BLOBS = 4096, MOST_INDEXED = 1 << 20 };
static const float SMALLEST_NEIGHBOUR = 0.25F; /* of the blob's size */

enum { ZERO = 128 };
enum { KEY_STEPS = 127, SIZE_STEPS = 18 }; /* to a unit; they make the two kinds of error about equal */
/* Along each of the key's axes; the first two use only the upper half. */
enum { CELL_STEPS = 8, CELLS = 256 / CELL_STEPS };
enum { ALL_CELLS = CELLS * CELLS * CELLS * CELLS / 4, GROUP_CELLS = CELLS * CELLS, GROUPS = ALL_CELLS / GROUP_CELLS };
enum { KEY_REACH = 4 }; /* steps into the next quadrant */
/* Steps over all eight axes, within which two quads match. Chance matches grow with its eighth power, and a blob has
 * many quads to be found by, so an index of more than the usual size takes a shorter one. */
enum { LONGEST_DISTANCE = 30, USUAL_DISTANCE = 25, SHORTEST_DISTANCE = 17, USUAL_INDEX = 2500 /* blobs */ };

enum { FIRST_MISSES = 4 }; /* neighbours beyond the quad that, if none fits, rule a match out */

static const float NEIGHBOUR_ERROR = 0.045F; /* of a neighbour's distance */
static const float SIZE_ERROR = 0.27F;       /* of the log of its size */
static const float MATCH_NATS = 3.4F;        /* for a neighbour that is right in place and size */
static const float MISS_NATS = -0.45F;       /* for one with no counterpart */
static const float MOST_DISTORTION = 30;     /* of the squared singular values of a view, after whitening by the seed */

/* One cache line, since a large index is waited for more than it is computed with. */
typedef struct bb_indexed_blob {
    int8_t x[BB_MOST_NEIGHBOURS], y[BB_MOST_NEIGHBOURS], size[BB_MOST_NEIGHBOURS];
    float pitch; /* the blob's sigmas in a step of x and y */
    float polarity;
    uint32_t board, rank;
} indexed_blob;
static const float STORED_SIZE_STEPS = 40; /* to a unit of the log */

typedef struct bb_quad {
    uint8_t steps[8]; /* the key, then the neighbours' sizes; ZERO stands for 0 */
    uint32_t blob : 20, neighbours : 12;
} quad;

void bb_neighbourhood_add(bb_neighbourhood *neighbours, float x, float y, float size) {
    const float prominence = bb_prominence(size, x * x + y * y);
    if (!isfinite(prominence) ||
        (neighbours->count == BB_MOST_NEIGHBOURS && prominence <= neighbours->prominence[BB_MOST_NEIGHBOURS - 1]))
        return;
    neighbours->count = BB_MIN(neighbours->count + 1, BB_MOST_NEIGHBOURS);
    int i = neighbours->count - 1;
    for (; i > 0 && neighbours->prominence[i - 1] < prominence; i--)
        neighbours->x[i] = neighbours->x[i - 1], neighbours->y[i] = neighbours->y[i - 1],
        neighbours->size[i] = neighbours->size[i - 1], neighbours->prominence[i] = neighbours->prominence[i - 1];
    neighbours->x[i] = x, neighbours->y[i] = y, neighbours->size[i] = size, neighbours->prominence[i] = prominence;
}

/* A neighbourhood with the logs of its sizes. Unused neighbours lie on the blob itself. */
static bb_neighbourhood with_logs(bb_neighbourhood c) {
    for (int i = 0; i < c.count; i++)
        c.size[i] = logf(c.size[i]);
    return c;
}

static int neighbour_of(quad q, int corner) { return (int)(q.neighbours >> 3 * corner & 7); }

static quad from_next_neighbour(quad q) {
    const uint8_t *s = q.steps;
    return (quad){{s[1], (uint8_t)(2 * ZERO - s[0]), s[3], (uint8_t)(2 * ZERO - s[2]), s[5], s[6], s[7], s[4]},
                  q.blob,
                  q.neighbours >> 3 | (q.neighbours & 7) << 9};
}

static uint8_t in_steps(float value) { return (uint8_t)(BB_MAX(BB_MIN(value, 127.0F), -127.0F) + (ZERO + 0.5F)); }

/* The first `count` neighbours, in their order around the blob. */
static void order_by_angle(const bb_neighbourhood *c, int count, int around[INDEXED_NEIGHBOURS]) {
    float angles[INDEXED_NEIGHBOURS];
    for (int i = 0; i < count; i++) {
        const float slope = c->y[i] / (fabsf(c->x[i]) + fabsf(c->y[i])); /* ascends with the angle, as this does: */
        angles[i] = c->x[i] < 0 ? 2 - slope : slope;
    }
    for (int i = 0; i < count; i++) {
        int place = 0;
        for (int j = 0; j < count; j++)
            place += j < i ? angles[j] <= angles[i] : angles[j] < angles[i];
        around[place] = i;
    }
}

/* Every four of the first `count` neighbours. */
static int list_quads(const bb_neighbourhood *c, int count, quad quads[QUADS_PER_BLOB]) {
    int s[INDEXED_NEIGHBOURS] = {0}, listed = 0;
    float cross[INDEXED_NEIGHBOURS][INDEXED_NEIGHBOURS];
    uint8_t sizes[INDEXED_NEIGHBOURS];
    count = BB_MIN(count, c->count);
    order_by_angle(c, count, s);
    for (int i = 0; i < count; i++) {
        sizes[i] = in_steps(SIZE_STEPS * c->size[s[i]]);
        for (int j = i + 1; j < count; j++)
            cross[i][j] = c->x[s[i]] * c->y[s[j]] - c->y[s[i]] * c->x[s[j]];
    }
    for (int i = 0; i < count; i++) {
        for (int j = i + 1; j < count; j++) {
            for (int k = j + 1; k < count; k++) {
                for (int l = k + 1; l < count; l++) {
                    const float a = cross[i][j], b = cross[j][k], d = cross[k][l], e = cross[i][l], f = cross[i][k],
                                g = cross[j][l];
                    const float scale = KEY_STEPS / sqrtf(1e-20F + a * a + b * b + d * d + e * e + f * f + g * g);
                    quads[listed++] =
                        (quad){{in_steps(scale * (a - d)), in_steps(scale * (b + e)), in_steps(scale * (f - g)),
                                in_steps(scale * (f + g)), sizes[i], sizes[j], sizes[k], sizes[l]},
                               .neighbours = (unsigned)(s[i] | s[j] << 3 | s[k] << 6 | s[l] << 9)};
                }
            }
        }
    }
    return listed;
}

static size_t cell_at(const int along[4]) {
    return ((((size_t)along[0] - CELLS / 2) * (CELLS / 2) + along[1] - CELLS / 2) * CELLS + along[2]) * CELLS +
           along[3];
}

/* The largest blobs, and all that are as large as the last of them. */
static size_t indexed_count(const bb_board *board, size_t boards) {
    const size_t most = BB_MIN(board->info.blob_count, BB_MIN((size_t)MOST_BLOBS, MOST_INDEXED / boards));
    size_t count = BB_MIN(most, (size_t)USUAL_BLOBS);
    const double last = bb_board_ranked(board, count - 1)->sigma;
    while (count < most && bb_board_ranked(board, count)->sigma > 0.9 * last)
        count++;
    return count;
}

static bb_neighbourhood neighbourhood_on_board(const bb_board *board, size_t rank) {
    const bb_blob *own = bb_board_ranked(board, rank);
    const double scale = 1 / own->sigma;
    bb_neighbourhood neighbours = {0};
    for (size_t i = 0; i < BB_MIN(board->info.blob_count, (size_t)2 * MOST_BLOBS); i++) {
        const bb_blob *other = bb_board_ranked(board, i);
        if (other->sigma * scale < SMALLEST_NEIGHBOUR)
            break;
        bb_neighbourhood_add(&neighbours, (float)((other->x - own->x) * scale), (float)((other->y - own->y) * scale),
                             (float)(other->sigma * scale));
    }
    return neighbours;
}

/* Without a branch, which would be taken at random. */
static quad in_first_quadrant(quad q) {
    quad turned[4] = {q};
    int first = 0;
    for (int k = 1; k < 4; k++)
        turned[k] = from_next_neighbour(turned[k - 1]);
    for (int k = 3; k >= 0; k--)
        first = (turned[k].steps[0] & turned[k].steps[1]) >= ZERO ? k : first;
    return turned[first];
}

static indexed_blob packed(const bb_neighbourhood *c) {
    indexed_blob blob = {.pitch = 1e-6F};
    for (int i = 0; i < c->count; i++)
        blob.pitch = BB_MAX(blob.pitch, BB_MAX(fabsf(c->x[i]), fabsf(c->y[i])) / INT8_MAX);
    for (int i = 0; i < c->count; i++) {
        blob.x[i] = (int8_t)(in_steps(c->x[i] / blob.pitch) - ZERO);
        blob.y[i] = (int8_t)(in_steps(c->y[i] / blob.pitch) - ZERO);
        blob.size[i] = (int8_t)(in_steps(c->size[i] * STORED_SIZE_STEPS) - ZERO);
    }
    return blob;
}

static void unpack(const indexed_blob *restrict blob, bb_neighbourhood *restrict c) {
    for (int i = 0; i < BB_MOST_NEIGHBOURS; i++) {
        c->x[i] = (float)blob->x[i] * blob->pitch, c->y[i] = (float)blob->y[i] * blob->pitch;
        c->size[i] = (float)blob->size[i] * (1 / STORED_SIZE_STEPS);
    }
}

static size_t cell_of(const quad *q) {
    return cell_at((int[]){q->steps[0] / CELL_STEPS, q->steps[1] / CELL_STEPS, q->steps[2] / CELL_STEPS,
                           q->steps[3] / CELL_STEPS});
}

/* Sorts the quads by cell where they lie, since a second copy would double the memory. First they go into a few large
 * groups, whose ends stay in the cache, and then each group through `spare`. */
static void sort_into_groups(quad *quads, const uint32_t *starts) {
    uint32_t next[GROUPS];
    for (size_t group = 0; group < GROUPS; group++)
        next[group] = starts[group * GROUP_CELLS];
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t group = 0; group < GROUPS; group++) {
            for (uint32_t i = next[group], end = starts[(group + 1) * GROUP_CELLS]; i < end; i++, moved = true) {
                const quad q = quads[i];
                quad *place = &quads[next[cell_of(&q) / GROUP_CELLS]++];
                quads[i] = *place;
                *place = q;
            }
        }
    }
}

static bb_status sort_by_cell(bb_arena *scratch, bb_quad_index *index) {
    uint32_t largest = 0, next[GROUP_CELLS];
    for (size_t cell = 0; cell < ALL_CELLS; cell++)
        index->starts[cell + 1] += index->starts[cell];
    for (const uint32_t *starts = index->starts; starts < index->starts + ALL_CELLS; starts += GROUP_CELLS)
        largest = BB_MAX(largest, starts[GROUP_CELLS] - starts[0]);
    quad *spare;
    BB_NEW(scratch, spare, largest);
    sort_into_groups(index->quads, index->starts);
    for (const uint32_t *starts = index->starts; starts < index->starts + ALL_CELLS; starts += GROUP_CELLS) {
        memcpy(next, starts, sizeof next);
        memcpy(spare, index->quads + starts[0], (starts[GROUP_CELLS] - starts[0]) * sizeof *spare);
        for (uint32_t i = 0; i < starts[GROUP_CELLS] - starts[0]; i++)
            index->quads[next[cell_of(&spare[i]) % GROUP_CELLS]++] = spare[i];
    }
    return BB_OK;
}

bb_status bb_quad_index_build(bb_arena *arena, bb_board *const *boards, const uint32_t *order, size_t count,
                              bb_quad_index *index) {
    uint32_t total = 0, blob = 0;
    for (size_t b = 0; b < count; b++)
        total += (uint32_t)indexed_count(boards[b], count);
    index->most_distance =
        (int)bb_clamp(USUAL_DISTANCE * pow((double)USUAL_INDEX / total, 1.0 / 8), SHORTEST_DISTANCE, LONGEST_DISTANCE);
    indexed_blob *room;
    BB_NEW(arena, room, total + 1);
    BB_NEW(arena, index->starts, ALL_CELLS + 1);
    BB_NEW(arena, index->quads, (size_t)total * QUADS_PER_BLOB);
    index->blobs = (indexed_blob *)((char *)room + -(uintptr_t)room % sizeof *room);
    quad *next = index->quads;
    for (const uint32_t *b = order; b < order + count; b++) {
        for (uint32_t rank = 0, ranks = (uint32_t)indexed_count(boards[*b], count); rank < ranks; rank++, blob++) {
            const bb_neighbourhood neighbours = with_logs(neighbourhood_on_board(boards[*b], rank));
            indexed_blob *own = &index->blobs[blob];
            *own = packed(&neighbours);
            own->polarity = bb_board_sign(boards[*b]), own->board = *b, own->rank = rank;
            for (const quad *end = next + list_quads(&neighbours, INDEXED_NEIGHBOURS, next); next < end; next++) {
                *next = in_first_quadrant(*next);
                next->blob = blob;
                index->starts[cell_of(next) + 1]++;
            }
        }
    }
    bb_arena scratch = {0};
    const bb_status status = sort_by_cell(&scratch, index);
    bb_arena_free(&scratch);
    return status;
}

/* The least-squares map that takes the indexed quad's neighbours to the seen one's. False if it is no likely view. */
static bool map_between(const indexed_blob *from, quad indexed, const bb_neighbourhood *to, quad seen, float map[4]) {
    float xx = 0, xy = 0, yy = 0, sums[4] = {0};
    for (int corner = 0; corner < 4; corner++) {
        const int i = neighbour_of(indexed, corner), j = neighbour_of(seen, corner);
        const float x = (float)from->x[i] * from->pitch, y = (float)from->y[i] * from->pitch;
        xx += x * x, xy += x * y, yy += y * y;
        sums[0] += to->x[j] * x, sums[1] += to->x[j] * y, sums[2] += to->y[j] * x, sums[3] += to->y[j] * y;
    }
    const float inverse = 1 / (xx * yy - xy * xy);
    float squares = 0;
    for (int row = 0; row < 4; row += 2) {
        map[row] = (sums[row] * yy - sums[row + 1] * xy) * inverse;
        map[row + 1] = (sums[row + 1] * xx - sums[row] * xy) * inverse;
        squares += map[row] * map[row] + map[row + 1] * map[row + 1];
    }
    const float area = map[0] * map[3] - map[1] * map[2];
    return area > 0.15F && area < 10 && squares * squares < MOST_DISTORTION * area * area;
}

/* Looks for each seen neighbour among the indexed ones. The quad's own were bound to fit, so only their errors count.
 */
static float score_of(const bb_neighbourhood *indexed, const bb_neighbourhood *seen, const float map[4]) {
    const float inverse = 1 / (map[0] * map[3] - map[1] * map[2]);
    float score = -4 * MATCH_NATS;
    for (int i = 0, misses = 0; i < BB_MIN(seen->count, CHECKED_NEIGHBOURS); i++) {
        const float x = (map[3] * seen->x[i] - map[1] * seen->y[i]) * inverse,
                    y = (map[0] * seen->y[i] - map[2] * seen->x[i]) * inverse;
        const float by_place = 0.5F / (NEIGHBOUR_ERROR * NEIGHBOUR_ERROR * (x * x + y * y)),
                    by_size = 0.5F / (SIZE_ERROR * SIZE_ERROR);
        float costs[BB_MOST_NEIGHBOURS], least = MATCH_NATS - MISS_NATS;
        for (int k = 0; k < BB_MOST_NEIGHBOURS; k++) {
            const float dx = indexed->x[k] - x, dy = indexed->y[k] - y, ds = indexed->size[k] - seen->size[i];
            costs[k] = by_place * (dx * dx + dy * dy) + by_size * ds * ds;
        }
        /* An unused neighbour lies on the blob itself, and so is never near. Halving lets the compiler use vectors. */
        for (int k = 0; k < 8; k++)
            costs[k] = BB_MIN(costs[k], costs[k + 8]);
        for (int k = 0; k < 4; k++)
            costs[k] = BB_MIN(costs[k], costs[k + 4]);
        for (int k = 0; k < 4; k++)
            least = BB_MIN(costs[k], least);
        score += MATCH_NATS - least;
        misses += least >= MATCH_NATS;
        if (misses == FIRST_MISSES && i < 4 + misses) /* nothing but the quad has fitted so far */
            return -INFINITY;
    }
    return score;
}

/* Left as a loop, this becomes one instruction. */
static int distance(const quad *a, const quad *b) {
    int sum = 0;
#pragma GCC unroll 1
    for (int k = 0; k < 8; k++)
        sum += abs(a->steps[k] - b->steps[k]);
    return sum;
}

/* The cells around a sought quad, which follow each other along the last axis. */
typedef struct {
    quad sought;
    uint32_t first, end; /* of the cells, and then of their quads */
} run;

/* Returns their number, of at most 8. A cell is left out if the key must cross too far to reach it. */
static int list_runs(const bb_quad_index *index, quad sought, run *runs) {
    int cells[4][2], crossings[4][2] = {{0}}, count = 0; /* the key's own cell, and the nearer of the next two */
    for (int k = 0; k < 4; k++) {
        const int least = k < 2 ? ZERO : 0, step = BB_MAX(sought.steps[k], least), within = step % CELL_STEPS;
        const bool lower = within < CELL_STEPS / 2;
        cells[k][0] = step / CELL_STEPS, cells[k][1] = cells[k][0] + (lower ? -1 : 1);
        crossings[k][0] = step - sought.steps[k];
        const bool exists = cells[k][1] >= least / CELL_STEPS && cells[k][1] < CELLS;
        crossings[k][1] = !exists ? LONGEST_DISTANCE : lower ? within + 1 : CELL_STEPS - within;
    }
    const int most_crossed =
        (2 * index->most_distance - USUAL_DISTANCE) / 3; /* steps: 3 in the largest index, and 11 */
    for (int corner = 0; corner < 8; corner++) {
        const int i = corner % 2, j = corner / 2 % 2, k = corner / 4,
                  crossed = crossings[0][i] + crossings[1][j] + crossings[2][k];
        if (crossed > most_crossed)
            continue;
        const int last = cells[3][crossed + crossings[3][1] <= most_crossed];
        const uint32_t first =
            (uint32_t)cell_at((int[]){cells[0][i], cells[1][j], cells[2][k], BB_MIN(cells[3][0], last)});
        runs[count++] = (run){sought, first, first + 1 + (last != cells[3][0])};
        __builtin_prefetch(index->starts + first);
    }
    return count;
}

typedef struct {
    quad indexed;
    const quad *sought;
} near_quad;

static void score_all(const bb_quad_index *index, const bb_neighbourhood *seen, float polarity, const near_quad *near,
                      int count, bb_neighbourhood_match *best) {
    for (; count > 0; count--, near++) {
        const indexed_blob *blob = &index->blobs[near->indexed.blob];
        bb_neighbourhood_match match = {.board = blob->board, .rank = blob->rank};
        if (blob->polarity != polarity || !map_between(blob, near->indexed, seen, *near->sought, match.map))
            continue;
        bb_neighbourhood indexed;
        unpack(blob, &indexed);
        match.score = score_of(&indexed, seen, match.map);
        *best = match.score > best->score ? match : *best;
    }
}

/* The time goes on waiting for memory, so cells, quads and blobs are each fetched well before their turn. */
bb_neighbourhood_match bb_quad_index_find(const bb_quad_index *index, const bb_neighbourhood *neighbours,
                                          float polarity, float enough) {
    enum { AHEAD = 6, QUADS_A_LINE = 64 / sizeof(quad), BATCH = 12 };
    const bb_neighbourhood seen = with_logs(*neighbours);
    quad quads[QUADS_PER_BLOB];
    run runs[SOUGHT_QUADS * 4 * 8];
    near_quad near[BATCH];
    int total = 0, waiting = 0;
    for (int i = 0, count = list_quads(&seen, SOUGHT_NEIGHBOURS, quads); i < count; i++)
        for (int start = 0; start < 4; start++, quads[i] = from_next_neighbour(quads[i]))
            if (quads[i].steps[0] >= ZERO - KEY_REACH && quads[i].steps[1] >= ZERO - KEY_REACH)
                total += list_runs(index, quads[i], runs + total);
    for (run *r = runs; r < runs + total; r++)
        r->first = index->starts[r->first], r->end = index->starts[r->end];
    bb_neighbourhood_match best = {.score = -INFINITY};
    for (int i = -AHEAD; i < total && best.score < enough; i++) {
        for (uint32_t q = i + AHEAD < total ? runs[i + AHEAD].first : 0; i + AHEAD < total && q < runs[i + AHEAD].end;
             q += QUADS_A_LINE)
            __builtin_prefetch(index->quads + q);
        for (uint32_t q = i < 0 ? 0 : runs[i].first; i >= 0 && q < runs[i].end; q++) {
            if (distance(index->quads + q, &runs[i].sought) > index->most_distance)
                continue;
            if (waiting == BATCH) {
                score_all(index, &seen, polarity, near, waiting, &best);
                waiting = 0;
            }
            near[waiting++] = (near_quad){index->quads[q], &runs[i].sought};
            __builtin_prefetch(index->blobs + index->quads[q].blob);
        }
    }
    score_all(index, &seen, polarity, near, waiting, &best);
    return best;
}
