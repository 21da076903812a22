#include "search/coplanar/rectified.h"

#include "search/tuning.h"

enum { SIDE = BB_THUMBNAIL_SIDE, MOST_HALVINGS = 2 };
static const double COARSEST_SAMPLING = 1.6; /* pixels between the samples of a warp, that alias little */

void bb_sheet_to_image(const bb_sheet *sheet, double column, double row, double pixel[2]) {
    pixel[0] = sheet->origin[0] + sheet->map[0] * column + sheet->map[1] * row;
    pixel[1] = sheet->origin[1] + sheet->map[2] * column + sheet->map[3] * row;
}

static double cell_area(const bb_sheet *sheet) { return sheet->map[0] * sheet->map[3] - sheet->map[1] * sheet->map[2]; }

static double cell_length(const bb_sheet *sheet) {
    return fmax(hypot(sheet->map[0], sheet->map[2]), hypot(sheet->map[1], sheet->map[3]));
}

static void to_cells(const bb_sheet *sheet, double x, double y, double cell[2]) {
    cell[0] = (sheet->map[3] * x - sheet->map[1] * y) / cell_area(sheet);
    cell[1] = (sheet->map[0] * y - sheet->map[2] * x) / cell_area(sheet);
}

static void set_blur(bb_sheet *sheet) {
    const float *lens = sheet->finding->appearance.blur;
    const double sampling = 1.0 / 6; /* square pixels, of bilinear interpolation */
    double first[2], second[2], across[2], down[2];
    to_cells(sheet, lens[0] + sampling, lens[1], first);
    to_cells(sheet, lens[1], lens[2] + sampling, second);
    to_cells(sheet, first[0], second[0], across);
    to_cells(sheet, first[1], second[1], down);
    sheet->blur[0] = across[0], sheet->blur[1] = across[1], sheet->blur[2] = down[1];
}

bool bb_sheet_plan(const bb_search *search, const bb_finding *finding, const bb_board_info *sought, bb_sheet *sheet) {
    const bb_board_info *found = &search->gallery->boards[finding->board]->info;
    const double own[2] = {found->width, found->height};
    *sheet = (bb_sheet){.finding = finding, .size = {sought->width, sought->height}};
    double centre[2], sides[2];
    if (!bb_place_locally(bb_finding_placement(finding), (double[]){0, 0}, centre, sheet->map))
        return false;
    for (int i = 0; i < 4; i++)
        sheet->map[i] *= sheet->size[i % 2] / SIDE;
    for (int axis = 0; axis < 2; axis++) {
        if (own[axis] > MOST_SIZE_RATIO * sheet->size[axis])
            return false;
        sides[axis] =
            SIDE * (2 + (own[axis] + 2 * WIDEST_GAP * fmax(own[axis], sheet->size[axis])) / sheet->size[axis]);
    }
    sheet->columns = (int)sides[0], sheet->rows = (int)sides[1];
    bb_sheet_to_image(sheet, (sheet->columns - 1) / 2.0, (sheet->rows - 1) / 2.0, sides);
    sheet->origin[0] = centre[0] - sides[0], sheet->origin[1] = centre[1] - sides[1];
    set_blur(sheet);
    const double area = cell_area(sheet) * BB_THUMBNAIL_CELLS;
    return area > LEAST_SLID_PIXELS && area < MOST_SLID_PIXELS &&
           cell_length(sheet) < COARSEST_SAMPLING * (1 << MOST_HALVINGS);
}

bb_status bb_sheet_read(const bb_search *search, bb_sheet *sheet) {
    const int level = cell_length(sheet) < 2 * COARSEST_SAMPLING ? 1 : MOST_HALVINGS;
    const double *map = sheet->map, step = 1.0 / (1 << level);
    double origin[2];
    bb_sheet_to_image(sheet, (step - 1) / 2, (step - 1) / 2, origin);
    const bb_warp warp = {{(float)origin[0], (float)origin[1]},
                          {(float)(map[0] * step), (float)(map[2] * step)},
                          {(float)(map[1] * step), (float)(map[3] * step)},
                          0};
    const size_t count = (size_t)sheet->columns * sheet->rows;
    BB_NEW(search->arena, sheet->cells, count);
    bb_pyramid_warp(search->pyramid, warp, sheet->columns << level, sheet->rows << level, &sheet->warped);
    bb_queue_read_from(sheet->warped.queue, sheet->warped.pixels,
                       sheet->warped.layout.levels[level].offset * sizeof *sheet->cells, sheet->cells,
                       count * sizeof *sheet->cells);
    return BB_OK;
}

/* Adds to the tally of each thumbnail's place that lies within `reach` cells of being centred on a pixel. */
static void mark(const bb_sheet *sheet, const double pixel[2], const double reach[2], float amount, float *tallies) {
    double cell[2];
    to_cells(sheet, pixel[0] - sheet->origin[0], pixel[1] - sheet->origin[1], cell);
    const double x = cell[0] - (SIDE - 1) / 2.0, y = cell[1] - (SIDE - 1) / 2.0;
    const int left = (int)bb_clamp(x - reach[0] + 1, 0, sheet->columns),
              right = (int)bb_clamp(x + reach[0] + 1, 0, sheet->columns);
    for (int row = (int)bb_clamp(y - reach[1] + 1, 0, sheet->rows);
         row < (int)bb_clamp(y + reach[1] + 1, 0, sheet->rows); row++)
        for (int column = left; column < right; column++)
            tallies[row * sheet->columns + column] += amount;
}

bb_status bb_sheet_find_openings(const bb_progress *progress, bb_sheet *sheets, size_t count) {
    bb_sheet *sheet = &sheets[count - 1];
    const bb_search *search = progress->search;
    const double *centre = sheet->finding->centre, *map = sheet->map;
    const double x = (fabs(map[0]) * sheet->columns + fabs(map[1]) * sheet->rows) / 2,
                 y = (fabs(map[2]) * sheet->columns + fabs(map[3]) * sheet->rows) / 2;
    float *tallies;
    BB_NEW(search->arena, tallies, (size_t)sheet->columns * sheet->rows);
    BB_NEW(search->arena, sheet->open, (size_t)sheet->columns * sheet->rows);
    const float least_promise =
        cell_area(sheet) * BB_THUMBNAIL_CELLS < SEEDLESS_PIXELS ? SLIDE_PROMISE : SEEDED_SLIDE_PROMISE;
    bb_seed_walk walk = bb_seeds_around(&progress->seeds, centre[0], centre[1], x, y, 0, SIDE * cell_length(sheet) / 4);
    for (const bb_mapped_seed *seed; (seed = bb_next_seed(&walk));)
        if (seed->promise > least_promise)
            mark(sheet, (double[]){seed->ellipse.x, seed->ellipse.y}, (double[]){SIDE / 2.0, SIDE / 2.0}, 1, tallies);
    for (const bb_finding *other = search->findings->items; other != search->findings->items + search->findings->count;
         other++) {
        const bb_board_info *board = &search->gallery->boards[other->board]->info;
        const double reach[2] = {SIDE * (board->width / sheet->size[0] + 1 - 2 * MOST_OVERLAP) / 2,
                                 SIDE * (board->height / sheet->size[1] + 1 - 2 * MOST_OVERLAP) / 2};
        if (other->radius < 2 * MOST_SIZE_RATIO * sheet->finding->radius) /* a far larger one lies on another plane */
            mark(sheet, other->centre, reach, -INFINITY, tallies);
    }
    for (const bb_sheet *other = sheets; other != sheet; other++)
        if (other->size[0] == sheet->size[0] && other->size[1] == sheet->size[1] && other->columns <= sheet->columns)
            mark(sheet, other->finding->centre, (double[]){0.4 * (other->columns - SIDE), 0.4 * (other->rows - SIDE)},
                 -INFINITY, tallies);
    for (int row = 0; row <= sheet->rows - SIDE; row++)
        for (int i = row * sheet->columns; i <= (row + 1) * sheet->columns - SIDE; i++)
            sheet->openings += sheet->open[i] = tallies[i] > 0;
    return BB_OK;
}
