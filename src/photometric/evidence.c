#include "photometric/evidence.h"

#include "geometry/centre_errors.h"
#include "photometric/window.h"

enum { CELLS_A_BLOCK = BLOCK_SIDE / CELL_SIDE };

/* A wrong board, once aligned, explains up to about this many times the variance that it leaves. */
static const float CHANCE_RATIO = 2;

static const float INKED = 0.06F;          /* mean tone from which a cell has something to see */
static const float PALEST_INK = 0.02F;     /* of the paper's brightness, that the ink takes away */
static const float BARE_DEPTH = 0.3F;      /* of the expected depth: less is no ink */
static const float BARE_LIGHT = 0.04F;     /* of the paper's brightness, by which its light may vary */
static const double RESOLVED_BLOB = 0.3;   /* sigma in pixels of the level */
static const double LOOSEST_CENTRE = 0.25; /* standard deviation, in pixels of the level */

static const double SHADING_SHIFT = 0.004; /* sigmas by which uneven light and ink move any blob */

typedef struct {
    float pixels, misfit, signal, visible, texture, tone, grey;
} one_cell;

static inline one_cell cell_at(const bb_alignment *alignment, unsigned column, unsigned row) {
    const bb_cells *cells =
        &alignment->blocks[row / CELLS_A_BLOCK * alignment->fit->columns + column / CELLS_A_BLOCK].cells;
    const unsigned i = row % CELLS_A_BLOCK * CELLS_A_BLOCK + column % CELLS_A_BLOCK;
    return (one_cell){cells->pixels[i],  cells->misfit[i], cells->signal[i], cells->visible[i],
                      cells->texture[i], cells->tone[i],   cells->grey[i]};
}

typedef struct {
    float signal, misfit;
} variances;

/* Of each cell, with a ring of empty ones around the map. A cell's misfit is capped, so that a hidden neighbour costs
 * what an unrelated one would and no more. */
static void list_variances(const bb_alignment *alignment, const bb_visibility *map, variances *padded) {
    const float cap = 0.5F * alignment->fit->contrast;
    for (int row = 0; row < map->rows; row++) {
        for (int column = 0; column < map->columns; column++) {
            const one_cell cell = cell_at(alignment, column, row);
            padded[(row + 1) * (map->columns + 2) + column + 1] =
                (variances){cell.pixels * cell.signal * cell.visible, cell.pixels * BB_MIN(cell.misfit, cap)};
        }
    }
}

/* The pattern's variance over the residual's, in the 3 x 3 cells from `corner`. Single cells agree too often by luck.
 */
static float local_ratio(const variances *corner, int stride) {
    variances sum = {0, 1e-9F};
    for (int row = 0; row < 3; row++) {
        const variances *v = corner + row * stride;
        sum.signal += v[0].signal + v[1].signal + v[2].signal;
        sum.misfit += v[0].misfit + v[1].misfit + v[2].misfit;
    }
    return sum.signal / sum.misfit;
}

/* A smooth random field has sqrt(det G) / pi independent samples a pixel, where G is its gradient's covariance over its
 * variance. This is what keeps blurred and grazing views from counting their pixels many times over. */
static double samples_per_pixel(const bb_fit *fit) {
    const float *g = fit->roughness;
    return fmin(sqrt(fmax((double)g[0] * g[2] - (double)g[1] * g[1], 0)) / (BB_PI * fit->signal + 1e-20), 1);
}

/* A cell that an occluder only touches counts as hidden, so the seen part reaches half a cell further than the map
 * says. */
static float seen_around(const bb_visibility *map, int column, int row) {
    const uint8_t *seen = map->seen + (size_t)row * map->columns + column;
    const int sides = (column > 0 && seen[-1]) + (column + 1 < map->columns && seen[1]) +
                      (row > 0 && seen[-map->columns]) + (row + 1 < map->rows && seen[map->columns]);
    return *seen ? 1 : BB_MIN(0.5F * (float)sides, 1);
}

/* The usual paper and ink of the seen part. */
typedef struct {
    float paper, gain;
} lighting;

static lighting lighting_of(const bb_alignment *alignment, const bb_visibility *map) {
    const bb_fit *fit = alignment->fit;
    double total = 1e-12, paper = 0, gain = 0;
    for (int b = 0; b < fit->columns * fit->rows; b++) {
        const bb_block *block = &alignment->blocks[b];
        const uint8_t *seen = map->seen + (size_t)(b / fit->columns * map->columns + b % fit->columns) * CELLS_A_BLOCK;
        double weight = 0;
        for (int i = 0; i < BLOCK_CELLS; i++)
            weight += seen[i / CELLS_A_BLOCK * map->columns + i % CELLS_A_BLOCK]
                          ? block->cells.signal[i] * block->cells.pixels[i]
                          : 0;
        if (weight <= 0)
            continue;
        total += weight, paper += weight * block->offset, gain += weight * block->gain;
    }
    return (lighting){(float)(paper / total), (float)(gain / total)};
}

/* Bare paper looks the same whether it is the board's or not, and so does solid ink. Only the cells between say what is
 * seen. */
static void survey_ink(const bb_alignment *alignment, bb_evidence *evidence) {
    const bb_visibility *map = &evidence->map;
    const lighting light = lighting_of(alignment, map);
    double inked = 1e-9, seen = 0, bare = 0, centre[2] = {0};
    for (int row = 0; row < map->rows; row++) {
        for (int column = 0; column < map->columns; column++) {
            const one_cell cell = cell_at(alignment, column, row);
            if (cell.tone < INKED || cell.tone > 1 - INKED)
                continue;
            const double share = cell.pixels * seen_around(map, column, row);
            inked += cell.pixels, seen += share, centre[0] += share * (column + 0.5), centre[1] += share * (row + 0.5);
            if (!map->seen[row * map->columns + column] &&
                fabsf(cell.grey - light.paper) <
                    BARE_DEPTH * fabsf(light.gain) * cell.tone + BARE_LIGHT * light.paper &&
                cell.texture < bb_square(BARE_DEPTH * light.gain * cell.tone) * cell.pixels)
                bare += cell.pixels;
        }
    }
    const double pixel[2] = {bb_from_level(map->left + CELL_SIDE * centre[0] / (seen + 1e-9) - 0.5, map->shrink),
                             bb_from_level(map->top + CELL_SIDE * centre[1] / (seen + 1e-9) - 0.5, map->shrink)};
    if (!bb_unplace(&alignment->placement, pixel, evidence->centre))
        bb_box_point(&alignment->box, 0.5, 0.5, evidence->centre);
    evidence->misfit = alignment->fit->noise * bb_square(light.gain) + 1e-9;
    evidence->seen_share = seen / inked;
    evidence->visible = evidence->seen_share * alignment->share_in_image;
    evidence->bare = bare / (bare + seen + CELL_PIXELS);
}

/* Any pattern fits blank, saturated paper, if its ink may be as pale as the paper. The pixel is one of the level's. */
static bool has_ink(const bb_alignment *alignment, float x, float y) {
    const bb_fit *fit = alignment->fit;
    const int column = (int)bb_clamp((x + 0.5F - (float)fit->left) / BLOCK_SIDE, 0, fit->columns - 1);
    const int row = (int)bb_clamp((y + 0.5F - (float)fit->top) / BLOCK_SIDE, 0, fit->rows - 1);
    const bb_block *block = &alignment->blocks[row * fit->columns + column];
    return fabsf(block->gain) > PALEST_INK * block->offset;
}

static double seen_blobs(const bb_alignment *alignment, const bb_visibility *map) {
    int count = 0;
    for (int i = 0; i < alignment->fit->blob_count; i++) {
        const bb_projected_blob *blob = &alignment->projected[i];
        if (blob->xx + blob->yy < 2 * bb_square(RESOLVED_BLOB))
            break;
        count +=
            bb_sight_at(map, bb_from_level(blob->x, map->shrink), bb_from_level(blob->y, map->shrink)) != BB_UNSEEN &&
            has_ink(alignment, blob->x, blob->y);
    }
    return count;
}

bb_status bb_weigh(bb_arena *arena, const bb_alignment *alignment, bb_evidence *evidence) {
    const bb_fit *fit = alignment->fit;
    *evidence = (bb_evidence){0};
    if (!fit)
        return BB_OK;
    bb_visibility *map = &evidence->map;
    *map = (bb_visibility){fit->left,         fit->top, fit->columns * CELLS_A_BLOCK, fit->rows * CELLS_A_BLOCK,
                           alignment->shrink, NULL};
    BB_NEW(arena, map->seen, (size_t)map->columns * map->rows);
    variances *padded;
    BB_NEW(arena, padded, (size_t)(map->columns + 2) * (map->rows + 2));
    list_variances(alignment, map, padded);
    for (int row = 0; row < map->rows; row++) {
        for (int column = 0; column < map->columns; column++) {
            const one_cell cell = cell_at(alignment, column, row);
            if (!(cell.pixels > 0 && cell.misfit < 0.5F * BB_MAX(fit->contrast, cell.signal)))
                continue;
            const float ratio = local_ratio(padded + row * (map->columns + 2) + column, map->columns + 2);
            if (!(ratio > CHANCE_RATIO))
                continue;
            map->seen[row * map->columns + column] = cell.pixels == CELL_PIXELS ? BB_SEEN_WHOLE : BB_SEEN_AT_EDGE;
            /* Each independent sample of a Gaussian gives half the log of the ratio of the variances. */
            evidence->agreement += cell.pixels * 0.5F * logf((1 + ratio) * (1 / (1 + CHANCE_RATIO)));
            evidence->samples += cell.pixels;
        }
    }
    evidence->samples *= samples_per_pixel(fit);
    evidence->agreement *= samples_per_pixel(fit);
    evidence->blobs = seen_blobs(alignment, map);
    survey_ink(alignment, evidence);
    return BB_OK;
}

bb_sight bb_sight_at(const bb_visibility *map, double x, double y) {
    const double column = ((x + 0.5) / map->shrink - map->left) / CELL_SIDE,
                 row = ((y + 0.5) / map->shrink - map->top) / CELL_SIDE;
    return column >= 0 && column < map->columns && row >= 0 && row < map->rows
               ? map->seen[(int)row * map->columns + (int)column]
               : BB_UNSEEN;
}

bb_status bb_measured_centres(bb_arena *arena, const bb_alignment *alignment, const bb_visibility *map, bb_pair **pairs,
                              size_t *count) {
    BB_NEW(arena, *pairs, alignment->centre_count);
    *count = 0;
    for (size_t i = 0; i < alignment->centre_count; i++) {
        const bb_centre *centre = &alignment->centres[i];
        const bb_blob *blob = &alignment->board->info.blobs[alignment->blobs[i]];
        const bb_projected_blob *drawn = &alignment->projected[i];
        const double shading = bb_square(SHADING_SHIFT) * (drawn->xx + drawn->yy) / 2;
        bb_pair pair = {.board = {blob->x, blob->y}, .sigma = blob->sigma, .blob = alignment->blobs[i]};
        bb_pair_set_covariance(&pair, (double[]){centre->xx + shading, centre->xy, centre->yy + shading});
        if (!(centre->xx > 0 && bb_square(pair.deviation) - shading < bb_square(LOOSEST_CENTRE)))
            continue;
        pair.deviation *= map->shrink;
        bb_window_true_centre(alignment, i, pair.pixel);
        if (bb_sight_at(map, pair.pixel[0], pair.pixel[1]))
            (*pairs)[(*count)++] = pair;
    }
    return BB_OK;
}
