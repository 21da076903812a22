#include "photometric/evidence.h"

enum { CELLS_A_BLOCK = BLOCK_SIDE / CELL_SIDE, VISIBILITY_SAMPLES = 32, RIM_RINGS = 3 };

/* A wrong board, once aligned, explains up to about this many times the variance that it leaves. */
static const double CHANCE_RATIO = 2;
static const double PLAINEST_RIM = 0.1;
static const double EDGE_CELL_WEIGHT =
    0.01; /* a cell on the board's edge shows the paper beside even a plain occluder */

static const double UNSEEN_MARGIN = CELL_SIDE / 2.0; /* pixels of the level */
static const double LOOSEST_CENTRE = 0.25;           /* standard deviation, in pixels of the level */

typedef struct {
    float pixels, misfit, signal, visible, texture;
} one_cell;

static inline one_cell cell_at(const bb_comparison *comparison, unsigned column, unsigned row) {
    const bb_cells *cells =
        &comparison->blocks[row / CELLS_A_BLOCK * comparison->fit->columns + column / CELLS_A_BLOCK].cells;
    const unsigned i = row % CELLS_A_BLOCK * CELLS_A_BLOCK + column % CELLS_A_BLOCK;
    return (one_cell){cells->pixels[i], cells->misfit[i], cells->signal[i], cells->visible[i], cells->texture[i]};
}

/* The pattern's variance over the residual's, in the 3 x 3 cells around one. Single cells agree too often by luck. A
 * cell's misfit is capped, so that a hidden neighbour costs what an unrelated one would and no more. */
static double local_ratio(const bb_comparison *comparison, const bb_visibility *map, int column, int row) {
    double signal = 0, misfit = 1e-9;
    for (int y = BB_MAX(row - 1, 0); y <= BB_MIN(row + 1, map->rows - 1); y++) {
        for (int x = BB_MAX(column - 1, 0); x <= BB_MIN(column + 1, map->columns - 1); x++) {
            const one_cell cell = cell_at(comparison, x, y);
            signal += cell.pixels * cell.signal * cell.visible;
            misfit += cell.pixels * fminf(cell.misfit, 0.5F * comparison->fit->contrast);
        }
    }
    return signal / misfit;
}

/* A smooth random field has sqrt(det G) / pi independent samples a pixel, where G is its gradient's covariance over its
 * variance. This is what keeps blurred and grazing views from counting their pixels many times over. */
static double samples_per_pixel(const bb_fit *fit) {
    const float *g = fit->roughness;
    return fmin(sqrt(fmax((double)g[0] * g[2] - (double)g[1] * g[1], 0)) / (BB_PI * fit->signal + 1e-20), 1);
}

/* A cell that an occluder only touches counts as hidden, so the seen part reaches further than the map says. */
static bool is_near_seen(const bb_visibility *map, const double pixel[2]) {
    const double reach = UNSEEN_MARGIN * map->shrink;
    for (int corner = 0; corner < 4; corner++)
        if (bb_sight_at(map, pixel[0] + (corner % 2 ? reach : -reach), pixel[1] + (corner / 2 ? reach : -reach)))
            return true;
    return false;
}

static double visible_share(const bb_comparison *comparison, const bb_visibility *map, double centre[2]) {
    const bb_box *box = &comparison->box;
    int seen = 0;
    for (int i = 0; i < VISIBILITY_SAMPLES * VISIBILITY_SAMPLES; i++) {
        const int column = i % VISIBILITY_SAMPLES, row = i / VISIBILITY_SAMPLES;
        double point[2], pixel[2];
        bb_box_point(box, (column + 0.5) / VISIBILITY_SAMPLES, (row + 0.5) / VISIBILITY_SAMPLES, point);
        if (bb_place(&comparison->placement, point, pixel) && is_near_seen(map, pixel)) {
            seen++;
            centre[0] += (point[0] - centre[0]) / seen;
            centre[1] += (point[1] - centre[1]) / seen;
        }
    }
    const bb_board_info *board = &comparison->board->info;
    return seen / bb_square(VISIBILITY_SAMPLES) * (box->high[0] - box->low[0]) / board->width *
           (box->high[1] - box->low[1]) / board->height;
}

/* The cells next to the seen part hold an occluder's edge, so the rim is the two rings beyond them. */
static bb_status rim_texture(bb_arena *arena, const bb_comparison *comparison, const bb_visibility *map, double *rim) {
    uint8_t *nearness; /* RIM_RINGS + 1 when seen, and one less for each ring */
    BB_NEW(arena, nearness, (size_t)map->columns * map->rows);
    for (int i = 0; i < map->columns * map->rows; i++)
        nearness[i] = map->seen[i] ? RIM_RINGS + 1 : 0;
    for (int ring = RIM_RINGS; ring > 0; ring--) {
        for (int i = 0; i < map->columns * map->rows; i++) {
            const int column = i % map->columns, row = i / map->columns;
            for (int y = BB_MAX(row - 1, 0); nearness[i] == ring + 1 && y <= BB_MIN(row + 1, map->rows - 1); y++)
                for (int x = BB_MAX(column - 1, 0); x <= BB_MIN(column + 1, map->columns - 1); x++)
                    nearness[y * map->columns + x] = BB_MAX(nearness[y * map->columns + x], ring);
        }
    }
    double texture[RIM_RINGS + 2] = {0}, weights[RIM_RINGS + 2] = {0}, pixels[RIM_RINGS + 2] = {0};
    for (int i = 0; i < map->columns * map->rows; i++) {
        const one_cell cell = cell_at(comparison, i % map->columns, i / map->columns);
        const double weight = map->seen[i] || cell.pixels == CELL_PIXELS ? 1 : EDGE_CELL_WEIGHT;
        texture[nearness[i]] += weight * cell.texture;
        weights[nearness[i]] += weight * cell.pixels;
        pixels[nearness[i]] += cell.pixels;
    }
    const double within = texture[RIM_RINGS + 1] / (pixels[RIM_RINGS + 1] + 1e-9) + 1e-12;
    const double beyond = (texture[1] + texture[2]) / (weights[1] + weights[2] + 1e-9), area = pixels[1] + pixels[2];
    *rim = log(bb_clamp(beyond / within * area / (area + 4 * CELL_PIXELS), 0, 1) + PLAINEST_RIM);
    return BB_OK;
}

bb_status bb_weigh(bb_arena *arena, const bb_comparison *comparison, bb_evidence *evidence) {
    const bb_fit *fit = comparison->fit;
    *evidence = (bb_evidence){0};
    if (!fit)
        return BB_OK;
    bb_visibility *map = &evidence->map;
    *map = (bb_visibility){fit->left,          fit->top, fit->columns * CELLS_A_BLOCK, fit->rows * CELLS_A_BLOCK,
                           comparison->shrink, NULL};
    BB_NEW(arena, map->seen, (size_t)map->columns * map->rows);
    for (int i = 0; i < map->columns * map->rows; i++) {
        const one_cell cell = cell_at(comparison, i % map->columns, i / map->columns);
        if (cell.pixels <= 0)
            continue;
        const double ratio = local_ratio(comparison, map, i % map->columns, i / map->columns);
        if (ratio > CHANCE_RATIO && cell.misfit < 0.5F * fmaxf(fit->contrast, cell.signal)) {
            map->seen[i] = cell.pixels == CELL_PIXELS ? BB_SEEN_WHOLE : BB_SEEN_AT_EDGE;
            /* Each independent sample of a Gaussian gives half the log of the ratio of the variances. */
            evidence->agreement += cell.pixels * 0.5 * log((1 + ratio) / (1 + CHANCE_RATIO));
            evidence->samples += cell.pixels;
        }
    }
    evidence->samples *= samples_per_pixel(fit);
    evidence->agreement *= samples_per_pixel(fit);
    evidence->visible = visible_share(comparison, map, evidence->centre);
    return rim_texture(arena, comparison, map, &evidence->rim);
}

bb_sight bb_sight_at(const bb_visibility *map, double x, double y) {
    const double column = ((x + 0.5) / map->shrink - map->left) / CELL_SIDE,
                 row = ((y + 0.5) / map->shrink - map->top) / CELL_SIDE;
    return column >= 0 && column < map->columns && row >= 0 && row < map->rows
               ? map->seen[(int)row * map->columns + (int)column]
               : BB_UNSEEN;
}

bb_status bb_measured_centres(bb_arena *arena, const bb_comparison *comparison, const bb_visibility *map,
                              bb_pair **pairs, size_t *count) {
    BB_NEW(arena, *pairs, comparison->centre_count);
    *count = 0;
    for (size_t i = 0; i < comparison->centre_count; i++) {
        const bb_centre *centre = &comparison->centres[i];
        const bb_blob *blob = &comparison->board->info.blobs[comparison->blobs[i]];
        const double x = bb_from_level(centre->x, map->shrink), y = bb_from_level(centre->y, map->shrink);
        if (centre->deviation > 0 && centre->deviation < LOOSEST_CENTRE && bb_sight_at(map, x, y))
            (*pairs)[(*count)++] = (bb_pair){{blob->x, blob->y}, {x, y}, (double)centre->deviation * map->shrink};
    }
    return BB_OK;
}
