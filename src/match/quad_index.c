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

#include "base/numbers.h"

enum {
    INDEXED_NEIGHBOURS = 7,
    SOUGHT_NEIGHBOURS = 6,
    CHECKED_NEIGHBOURS = 12
};                                               /* four of the sought must be among the indexed */
enum { QUADS_PER_BLOB = 35, SOUGHT_QUADS = 15 }; /* 7 and 6 choose 4 */
enum { USUAL_BLOBS = 40, MOST_BLOBS = 4096, MOST_INDEXED = 1 << 20 };
static const float SMALLEST_NEIGHBOUR = 0.25F; /* of the blob's size */

enum { ZERO = 128 };
enum { KEY_STEPS = 127, SIZE_STEPS = 18 }; /* to a unit; they make the two kinds of error about equal */
enum {
    CELL_STEPS = 8,
    CELLS = 256 / CELL_STEPS
};                                          /* along each of the key's axes; the first two use only the upper half */
enum { KEY_REACH = 4, MOST_DISTANCE = 25 }; /* steps into the next cell, and over all eight axes */

static const float NEIGHBOUR_ERROR = 0.045F; /* of a neighbour's distance */
static const float SIZE_ERROR = 0.27F;       /* of the log of its size */
static const float MATCH_NATS = 3.4F;        /* for a neighbour that is right in place and size */
static const float MISS_NATS = -0.45F;       /* for one with no counterpart */
static const float MOST_DISTORTION = 30;     /* of the squared singular values of a view, after whitening by the seed */

struct bb_indexed_blob {
    bb_neighbourhood neighbours; /* in its sigmas */
    uint32_t board, rank;
    float polarity;
};

typedef struct bb_quad {
    uint8_t steps[8]; /* the key, then the neighbours' sizes; ZERO stands for 0 */
    uint32_t blob : 20, neighbours : 12;
} quad;

void bb_neighbourhood_add(bb_neighbourhood *c, float x, float y, float size) {
    const float prominence = bb_prominence(size, x * x + y * y);
    if (!isfinite(prominence) ||
        (c->count == BB_MOST_NEIGHBOURS && prominence <= c->prominence[BB_MOST_NEIGHBOURS - 1]))
        return;
    c->count = BB_MIN(c->count + 1, BB_MOST_NEIGHBOURS);
    int i = c->count - 1;
    for (; i > 0 && c->prominence[i - 1] < prominence; i--)
        c->x[i] = c->x[i - 1], c->y[i] = c->y[i - 1], c->size[i] = c->size[i - 1],
        c->prominence[i] = c->prominence[i - 1];
    c->x[i] = x, c->y[i] = y, c->size[i] = logf(size), c->prominence[i] = prominence;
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

static int cell_along(int steps) { return BB_MIN(BB_MAX(steps, 0), 255) / CELL_STEPS; }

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

/* Counts a blob's quads into their cells, or with `placing` puts them there, from the back. */
static void file_quads(bb_quad_index *index, uint32_t blob, bool placing) {
    quad quads[QUADS_PER_BLOB];
    for (int i = 0, count = list_quads(&index->blobs[blob].neighbours, INDEXED_NEIGHBOURS, quads); i < count; i++) {
        quad q = quads[i];
        q.blob = blob;
        q = in_first_quadrant(q);
        uint32_t *start = &index->starts[cell_at(
            (int[]){cell_along(q.steps[0]), cell_along(q.steps[1]), cell_along(q.steps[2]), cell_along(q.steps[3])})];
        if (placing)
            index->quads[--*start] = q;
        else
            ++*start;
    }
}

bb_status bb_quad_index_build(bb_arena *arena, bb_board *const *boards, size_t count, bb_quad_index *index) {
    enum { ALL_CELLS = CELLS * CELLS * CELLS * CELLS / 4 };
    uint32_t total = 0, blob = 0;
    for (size_t b = 0; b < count; b++)
        total += (uint32_t)indexed_count(boards[b], count);
    BB_NEW(arena, index->blobs, total);
    BB_NEW(arena, index->starts, ALL_CELLS + 1);
    for (uint32_t b = 0; b < count; b++) {
        for (uint32_t rank = 0, ranks = (uint32_t)indexed_count(boards[b], count); rank < ranks; rank++, blob++) {
            index->blobs[blob] =
                (struct bb_indexed_blob){neighbourhood_on_board(boards[b], rank), b, rank, bb_board_sign(boards[b])};
            file_quads(index, blob, false);
        }
    }
    for (size_t cell = 0; cell < ALL_CELLS; cell++)
        index->starts[cell + 1] += index->starts[cell];
    BB_NEW(arena, index->quads, index->starts[ALL_CELLS]);
    for (blob = 0; blob < total; blob++)
        file_quads(index, blob, true);
    return BB_OK;
}

/* The least-squares map that takes the indexed quad's neighbours to the seen one's. False if it is no likely view. */
static bool map_between(const bb_neighbourhood *from, quad indexed, const bb_neighbourhood *to, quad seen,
                        float map[4]) {
    float xx = 0, xy = 0, yy = 0, sums[4] = {0};
    for (int corner = 0; corner < 4; corner++) {
        const int i = neighbour_of(indexed, corner), j = neighbour_of(seen, corner);
        const float x = from->x[i], y = from->y[i];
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
    for (int i = 0; i < BB_MIN(seen->count, CHECKED_NEIGHBOURS); i++) {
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

/* Indexed quads that lie near a sought one. */
typedef struct {
    quad sought;
    uint32_t first, end;
} run;

/* Returns their number, of at most 8. The cells along the last axis follow each other. */
static int list_runs(const bb_quad_index *index, quad sought, run *runs) {
    int low[4], high[4], count = 0;
    for (int k = 0; k < 4; k++) {
        low[k] = cell_along(BB_MAX(sought.steps[k] - KEY_REACH, k < 2 ? ZERO : 0));
        high[k] = cell_along(sought.steps[k] + KEY_REACH);
    }
    for (int corner = 0; corner < 8; corner++) {
        const int along[4] = {low[0] + corner % 2, low[1] + corner / 2 % 2, low[2] + corner / 4, low[3]};
        if (along[0] <= high[0] && along[1] <= high[1] && along[2] <= high[2]) {
            const uint32_t *starts = index->starts + cell_at(along);
            runs[count++] = (run){sought, starts[0], starts[high[3] - low[3] + 1]};
        }
    }
    return count;
}

static void scan(const bb_quad_index *index, const bb_neighbourhood *seen, float polarity, run near,
                 bb_neighbourhood_match *best) {
    for (const quad *q = index->quads + near.first; q < index->quads + near.end; q++) {
        if (distance(q, &near.sought) > MOST_DISTANCE)
            continue;
        const struct bb_indexed_blob *blob = &index->blobs[q->blob];
        bb_neighbourhood_match match = {.board = blob->board, .rank = blob->rank};
        if (blob->polarity != polarity || !map_between(&blob->neighbours, *q, seen, near.sought, match.map))
            continue;
        match.score = score_of(&blob->neighbours, seen, match.map);
        *best = match.score > best->score ? match : *best;
    }
}

/* The time goes on waiting for memory, so all runs are listed first, and each is fetched well before its turn. */
bb_neighbourhood_match bb_quad_index_find(const bb_quad_index *index, const bb_neighbourhood *seen, float polarity,
                                          float enough) {
    enum { AHEAD = 6, QUADS_A_LINE = 64 / sizeof(quad) };
    quad quads[QUADS_PER_BLOB];
    run runs[SOUGHT_QUADS * 4 * 8];
    int total = 0;
    for (int i = 0, count = list_quads(seen, SOUGHT_NEIGHBOURS, quads); i < count; i++)
        for (int start = 0; start < 4; start++, quads[i] = from_next_neighbour(quads[i]))
            if (quads[i].steps[0] >= ZERO - KEY_REACH && quads[i].steps[1] >= ZERO - KEY_REACH)
                total += list_runs(index, quads[i], runs + total);
    bb_neighbourhood_match best = {.score = -INFINITY};
    for (int i = -AHEAD; i < total && best.score < enough; i++) {
        if (i + AHEAD < total)
            for (uint32_t q = runs[i + AHEAD].first; q < runs[i + AHEAD].end; q += QUADS_A_LINE)
                __builtin_prefetch(index->quads + q);
        if (i >= 0)
            scan(index, seen, polarity, runs[i], &best);
    }
    return best;
}
