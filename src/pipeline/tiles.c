#include "pipeline/tiles.h"

/* Of a tile's side. A board that no tile holds whole is larger than this, so the shrunk view still resolves it. */
static const double OVERLAP = 0.05;
static const double RESOLVED = 50; /* pixels across such a board, in that view */

/* How many tiles of this side cover a length. */
static int tiles_along(int length, int side) {
    return length <= side ? 1 : (int)ceil((length - side) / (side * (1 - OVERLAP))) + 1;
}

bb_status bb_plan_views(bb_arena *arena, bb_region region, size_t capacity, bb_view **views, size_t *count) {
    const double excess = (double)region.width * region.height / (double)capacity;
    const int side = (int)sqrt((double)capacity),
              shrink = excess > 1 ? (int)fmax(ceil(sqrt(excess)), side * OVERLAP / RESOLVED) : 1;
    const int columns = excess > 1 ? tiles_along(region.width, side) : 0, rows = tiles_along(region.height, side);
    BB_NEW(arena, *views, (size_t)columns * rows + 1);
    *count = 0;
    if (BB_MIN(region.width, region.height) < BB_SMALLEST_IMAGE)
        return BB_OK;
    if (BB_MIN(region.width, region.height) / shrink >= BB_SMALLEST_IMAGE)
        (*views)[(*count)++] = (bb_view){region, shrink};
    if (columns == 0)
        return BB_OK;
    /* Equal tiles, no larger than the overlap needs. */
    const int width = (int)ceil(region.width / (columns - (columns - 1) * OVERLAP)),
              height = (int)ceil(region.height / (rows - (rows - 1) * OVERLAP));
    for (int i = 0; i < columns * rows; i++) {
        const int x = (region.width - width) * (i % columns) / BB_MAX(columns - 1, 1),
                  y = (region.height - height) * (i / columns) / BB_MAX(rows - 1, 1);
        (*views)[(*count)++] = (bb_view){{region.x + x, region.y + y, width, height}, 1};
    }
    return BB_OK;
}

/* Pixels become scale * pixel + (x, y). */
static bb_placement rescaled(bb_placement placement, double scale, double x, double y, const bb_camera *camera) {
    bb_placement moved = placement;
    moved.camera = camera;
    bb_multiply((double[]){scale, 0, x, 0, scale, y, 0, 0, 1}, placement.H, 3, 3, 3, moved.H);
    return moved;
}

bb_placement bb_placement_in_view(bb_placement placement, bb_view view, const bb_camera *camera) {
    return rescaled(placement, 1.0 / view.shrink, bb_to_level(-view.region.x, view.shrink),
                    bb_to_level(-view.region.y, view.shrink), camera);
}

bb_placement bb_placement_in_image(bb_placement placement, bb_view view, const bb_camera *camera) {
    return rescaled(placement, view.shrink, view.region.x + bb_from_level(0, view.shrink),
                    view.region.y + bb_from_level(0, view.shrink), camera);
}

bb_status bb_finding_to_image(bb_arena *arena, bb_view view, const bb_camera *camera, bb_finding *finding) {
    finding->branches.best.placement = bb_placement_in_image(finding->branches.best.placement, view, camera);
    finding->branches.rival.placement = bb_placement_in_image(finding->branches.rival.placement, view, camera);
    const bb_pair *in_view = finding->points;
    BB_NEW(arena, finding->points, finding->point_count);
    for (size_t i = 0; i < finding->point_count; i++) {
        finding->points[i] = in_view[i];
        finding->points[i].pixel[0] = view.region.x + bb_from_level(in_view[i].pixel[0], view.shrink);
        finding->points[i].pixel[1] = view.region.y + bb_from_level(in_view[i].pixel[1], view.shrink);
        finding->points[i].deviation *= view.shrink;
    }
    /* The view's claims are settled. With no cell seen, a finding now only displaces another of its own board. */
    static uint8_t nothing;
    finding->map = (bb_visibility){.shrink = 1, .seen = &nothing};
    return BB_OK;
}
