#include "search/coplanar/rectified.h"

#include "search/coplanar/constants.h"

enum { SIDE = BB_THUMBNAIL_SIDE, MOST_HALVINGS = 2 };
static const double COARSEST_SAMPLING = 1.6; /* pixels between the samples of a warp, that alias little */

void bb_rectified_to_image(const bb_rectified *plane, double column, double row, double pixel[2]) {
    pixel[0] = plane->origin[0] + plane->map[0] * column + plane->map[1] * row;
    pixel[1] = plane->origin[1] + plane->map[2] * column + plane->map[3] * row;
}

static double cell_area(const bb_rectified *plane) {
    return plane->map[0] * plane->map[3] - plane->map[1] * plane->map[2];
}

static double cell_length(const bb_rectified *plane) {
    return fmax(hypot(plane->map[0], plane->map[2]), hypot(plane->map[1], plane->map[3]));
}

static void to_cells(const bb_rectified *plane, double x, double y, double cell[2]) {
    cell[0] = (plane->map[3] * x - plane->map[1] * y) / cell_area(plane);
    cell[1] = (plane->map[0] * y - plane->map[2] * x) / cell_area(plane);
}

static void set_blur(bb_rectified *plane) {
    const float *lens = plane->finding->appearance.blur;
    const double sampling = 1.0 / 6; /* square pixels, of bilinear interpolation */
    double first[2], second[2], across[2], down[2];
    to_cells(plane, lens[0] + sampling, lens[1], first);
    to_cells(plane, lens[1], lens[2] + sampling, second);
    to_cells(plane, first[0], second[0], across);
    to_cells(plane, first[1], second[1], down);
    plane->blur[0] = across[0], plane->blur[1] = across[1], plane->blur[2] = down[1];
}

bool bb_rectified_plan(const bb_search *search, const bb_finding *finding, bb_size_class sought, bb_rectified *plane) {
    const bb_board_info *found = &search->gallery->boards[finding->board]->info;
    const double own[2] = {found->width, found->height};
    const bb_board_info *first = &search->gallery->boards[search->gallery->order[sought.first]]->info;
    *plane = (bb_rectified){.finding = finding, .sought = sought, .size = {first->width, first->height}};
    double centre[2], sides[2];
    if (!bb_place_locally(bb_finding_placement(finding), (double[]){0, 0}, centre, plane->map))
        return false;
    for (int i = 0; i < 4; i++)
        plane->map[i] *= plane->size[i % 2] / SIDE;
    for (int axis = 0; axis < 2; axis++) {
        if (own[axis] > MOST_SIZE_RATIO * plane->size[axis])
            return false;
        sides[axis] =
            SIDE * (2 + (own[axis] + 2 * WIDEST_GAP * fmax(own[axis], plane->size[axis])) / plane->size[axis]);
    }
    plane->columns = (int)sides[0], plane->rows = (int)sides[1];
    bb_rectified_to_image(plane, (plane->columns - 1) / 2.0, (plane->rows - 1) / 2.0, sides);
    plane->origin[0] = centre[0] - sides[0], plane->origin[1] = centre[1] - sides[1];
    set_blur(plane);
    const double area = cell_area(plane) * BB_THUMBNAIL_CELLS;
    return area > LEAST_TEMPLATE_PIXELS && SIDE * cell_length(plane) > search->smallest &&
           area < MOST_TEMPLATE_PIXELS && cell_length(plane) < COARSEST_SAMPLING * (1 << MOST_HALVINGS);
}

bb_status bb_rectified_read(const bb_search *search, bb_rectified *plane) {
    const int level = cell_length(plane) < 2 * COARSEST_SAMPLING ? 1 : MOST_HALVINGS;
    const double *map = plane->map, step = 1.0 / (1 << level);
    double origin[2];
    bb_rectified_to_image(plane, (step - 1) / 2, (step - 1) / 2, origin);
    const bb_warp warp = {{(float)origin[0], (float)origin[1]},
                          {(float)(map[0] * step), (float)(map[2] * step)},
                          {(float)(map[1] * step), (float)(map[3] * step)},
                          0};
    const size_t count = (size_t)plane->columns * plane->rows;
    BB_NEW(search->arena, plane->cells, count);
    bb_pyramid_warp(search->pyramid, warp, plane->columns << level, plane->rows << level, &plane->warped);
    bb_queue_read_from(plane->warped.queue, plane->warped.pixels,
                       plane->warped.layout.levels[level].offset * sizeof *plane->cells, plane->cells,
                       count * sizeof *plane->cells);
    return BB_OK;
}

/* Adds to the tally of each thumbnail's place that lies within `reach` cells of being centred on a pixel. */
static void mark(const bb_rectified *plane, const double pixel[2], const double reach[2], float amount,
                 float *tallies) {
    double cell[2];
    to_cells(plane, pixel[0] - plane->origin[0], pixel[1] - plane->origin[1], cell);
    const double x = cell[0] - (SIDE - 1) / 2.0, y = cell[1] - (SIDE - 1) / 2.0;
    const int left = (int)bb_clamp(x - reach[0] + 1, 0, plane->columns),
              right = (int)bb_clamp(x + reach[0] + 1, 0, plane->columns);
    for (int row = (int)bb_clamp(y - reach[1] + 1, 0, plane->rows);
         row < (int)bb_clamp(y + reach[1] + 1, 0, plane->rows); row++)
        for (int column = left; column < right; column++)
            tallies[row * plane->columns + column] += amount;
}

bb_status bb_rectified_find_openings(const bb_search_state *state, bb_rectified *planes, size_t count) {
    bb_rectified *plane = &planes[count - 1];
    const bb_search *search = state->search;
    const double *centre = plane->finding->centre, *map = plane->map;
    const double x = (fabs(map[0]) * plane->columns + fabs(map[1]) * plane->rows) / 2,
                 y = (fabs(map[2]) * plane->columns + fabs(map[3]) * plane->rows) / 2;
    float *tallies;
    BB_NEW(search->arena, tallies, (size_t)plane->columns * plane->rows);
    BB_NEW(search->arena, plane->open, (size_t)plane->columns * plane->rows);
    const float least_logit =
        cell_area(plane) * BB_THUMBNAIL_CELLS < SEEDLESS_PIXELS ? TEMPLATE_LOGIT : SEEDED_TEMPLATE_LOGIT;
    bb_seed_walk walk = bb_seeds_around(&state->seeds, centre[0], centre[1], x, y, 0, SIDE * cell_length(plane) / 4);
    for (const bb_mapped_seed *seed; (seed = bb_next_seed(&walk));)
        if (seed->logit > least_logit)
            mark(plane, (double[]){seed->ellipse.x, seed->ellipse.y}, (double[]){SIDE / 2.0, SIDE / 2.0}, 1, tallies);
    for (const bb_finding *other = search->findings->items; other != search->findings->items + search->findings->count;
         other++) {
        const bb_board_info *board = &search->gallery->boards[other->board]->info;
        const double reach[2] = {SIDE * (board->width / plane->size[0] + 1 - 2 * MOST_OVERLAP) / 2,
                                 SIDE * (board->height / plane->size[1] + 1 - 2 * MOST_OVERLAP) / 2};
        if (other->radius < 2 * MOST_SIZE_RATIO * plane->finding->radius) /* a far larger one lies on another plane */
            mark(plane, other->centre, reach, -INFINITY, tallies);
    }
    for (const bb_rectified *other = planes; other != plane; other++)
        if (other->size[0] == plane->size[0] && other->size[1] == plane->size[1] && other->columns <= plane->columns)
            mark(plane, other->finding->centre, (double[]){0.4 * (other->columns - SIDE), 0.4 * (other->rows - SIDE)},
                 -INFINITY, tallies);
    for (int row = 0; row <= plane->rows - SIDE; row++)
        for (int i = row * plane->columns; i <= (row + 1) * plane->columns - SIDE; i++)
            plane->openings += plane->open[i] = tallies[i] > 0;
    return BB_OK;
}
