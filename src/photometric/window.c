#include "photometric/window.h"

#include "features/ellipse.h"

enum { LATTICE = 8 }; /* steps a side at which the box is sampled, since a lens bends its edges */
static const double MOST_EMPTY_WINDOW =
    6;                              /* a slanted, thin board fills little of its window; this bounds how little */
static const double BLUR_REACH = 3; /* pixels of the level */

/* Pixels of the level beyond the pattern, at which the weight has fallen to 0. Any further out, whatever lies beyond a
 * narrow margin pulls on the outer blobs. */
static const double EDGE_REACH = 0.6;

static const double GAUSSIAN_EDGE = 1.3; /* sigmas: the RMS radius of a blob, weighted by its squared slope */
static const double LOPSIDED_RADIUS = 4; /* pixels; perspective shifts a smaller blob by about 0.01 or less */

/* Blobs are drawn as ellipses. One that fills much of a close view is far from that, and its many pixels would drag the
 * fit off. It is left out, and its cells then count as hidden. Both are in pixels of the level. */
static const double MOST_LOPSIDEDNESS = 0.2, WIDE_BLOB = 5;

typedef struct {
    double low[2], high[2];      /* pixels of the image */
    double area, share_in_image; /* the latter of the board */
} footprint;

static void include(double low[2], double high[2], const double point[2], const double margin[2]) {
    for (int axis = 0; axis < 2; axis++) {
        low[axis] = fmin(low[axis], point[axis] - margin[axis]);
        high[axis] = fmax(high[axis], point[axis] + margin[axis]);
    }
}

/* Cuts the box down to the bounds of its own points that lie in the image, and of the image's that lie on it. */
static bool clip_to_image(const bb_pyramid *pyramid, const bb_placement *placement, bb_box *box) {
    bb_box seen = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    const double none[2] = {0, 0};
    int outside = 0;
    for (int i = 0; i < (LATTICE + 1) * (LATTICE + 1); i++) {
        const int column = i % (LATTICE + 1), row = i / (LATTICE + 1);
        double point[2], pixel[2];
        bb_box_point(box, (double)column / LATTICE, (double)row / LATTICE, point);
        if (bb_place(placement, point, pixel) && bb_in_image(pyramid, pixel))
            include(seen.low, seen.high, point, none);
        else
            outside++;
    }
    enum { FINE = 4 * LATTICE };
    for (int i = 0; outside && i < (FINE + 1) * (FINE + 1); i++) {
        const int column = i % (FINE + 1), row = i / (FINE + 1);
        double point[2];
        if (bb_unplace(placement,
                       (double[]){column * (pyramid->width - 1.0) / FINE, row * (pyramid->height - 1.0) / FINE},
                       point) &&
            point[0] > box->low[0] && point[0] < box->high[0] && point[1] > box->low[1] && point[1] < box->high[1])
            include(seen.low, seen.high, point, none);
    }
    for (int axis = 0; axis < 2; axis++) { /* the edge lies somewhere between two samples */
        const double margin = (seen.high[axis] - seen.low[axis]) / LATTICE;
        box->low[axis] = fmax(box->low[axis], seen.low[axis] - margin);
        box->high[axis] = fmin(box->high[axis], seen.high[axis] + margin);
    }
    return seen.low[0] < seen.high[0] && seen.low[1] < seen.high[1];
}

/* Of a box of pixels. */
static double share_within(const bb_pyramid *pyramid, const double centre[2], const double reach[2]) {
    const double size[2] = {pyramid->width, pyramid->height};
    double share = 1;
    for (int axis = 0; axis < 2; axis++)
        share *= bb_clamp((BB_MIN(centre[axis] + 0.5, size[axis] - 0.5 - centre[axis]) / reach[axis] + 1) / 2, 0, 1);
    return share;
}

static footprint footprint_of(const bb_pyramid *pyramid, const bb_alignment *alignment) {
    const bb_box *box = &alignment->box;
    const double step[2] = {(box->high[0] - box->low[0]) / LATTICE, (box->high[1] - box->low[1]) / LATTICE};
    footprint print = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}, 0, 0};
    for (int i = 0; i < LATTICE * LATTICE; i++) {
        const int column = i % LATTICE, row = i / LATTICE;
        double point[2], pixel[2], map[4];
        bb_box_point(box, (column + 0.5) / LATTICE, (row + 0.5) / LATTICE, point);
        if (!bb_place_locally(&alignment->placement, point, pixel, map))
            continue;
        const double margin[2] = {(fabs(map[0]) * step[0] + fabs(map[1]) * step[1]) / 2,
                                  (fabs(map[2]) * step[0] + fabs(map[3]) * step[1]) / 2};
        include(print.low, print.high, pixel, margin);
        print.area += bb_in_image(pyramid, pixel) * fmax(map[0] * map[3] - map[1] * map[2], 0) * step[0] * step[1];
        print.share_in_image += share_within(pyramid, pixel, margin) * step[0] * step[1] /
                                (alignment->board->info.width * alignment->board->info.height);
    }
    const double size[2] = {pyramid->width, pyramid->height};
    for (int axis = 0; axis < 2; axis++) {
        print.low[axis] = bb_clamp(print.low[axis], 0, size[axis] - 1);
        print.high[axis] = bb_clamp(print.high[axis], 0, size[axis] - 1);
    }
    return print;
}

/* Each edge is the chord between two corners, moved inwards by any sag. An edge with no image does not bound. */
static void set_edges(const bb_alignment *alignment, bb_fit *fit) {
    static const double CORNERS[5][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}};
    for (int edge = 0; edge < 4; edge++) {
        double pixels[3][2] = {{0}};
        bool seen = true;
        for (int k = 0; k < 3; k++) {
            double point[2];
            const double *from = CORNERS[edge], *to = CORNERS[edge + 1];
            bb_box_point(&alignment->box, from[0] + (to[0] - from[0]) * k / 2, from[1] + (to[1] - from[1]) * k / 2,
                         point);
            seen &= bb_place(&alignment->placement, point, pixels[k]);
            pixels[k][0] = bb_to_level(pixels[k][0], alignment->shrink);
            pixels[k][1] = bb_to_level(pixels[k][1], alignment->shrink);
        }
        const double dx = pixels[2][0] - pixels[0][0], dy = pixels[2][1] - pixels[0][1], length = hypot(dx, dy);
        const double a = -dy / length, b = dx / length;
        const double depth = fmax(a * pixels[0][0] + b * pixels[0][1], a * pixels[1][0] + b * pixels[1][1]);
        fit->edges[edge][0] = seen ? (float)a : 0;
        fit->edges[edge][1] = seen ? (float)b : 0;
        fit->edges[edge][2] = seen ? (float)(EDGE_REACH - depth) : 1e3F;
    }
}

/* The field's coordinates follow the board's axes, so that they stay well conditioned at any tilt. */
static bool set_unit_frame(const bb_alignment *alignment, bb_fit *fit) {
    const bb_box *box = &alignment->box;
    double point[2], pixel[2], map[4];
    bb_box_point(box, 0.5, 0.5, point);
    if (!bb_place_locally(&alignment->placement, point, pixel, map))
        return false;
    for (int i = 0; i < 4; i++)
        map[i] *= (box->high[i % 2] - box->low[i % 2]) / 2 / alignment->shrink;
    const double determinant = map[0] * map[3] - map[1] * map[2], inverse[4] = {map[3], -map[1], -map[2], map[0]};
    for (int i = 0; i < 4; i++) {
        fit->origin[i % 2] = (float)bb_to_level(pixel[i % 2], alignment->shrink);
        fit->to_unit[i] = (float)(inverse[i] / determinant);
    }
    return determinant > 1;
}

bool bb_window_open(const bb_pyramid *pyramid, bb_alignment *alignment, bb_fit *fit) {
    if (!clip_to_image(pyramid, &alignment->placement, &alignment->box))
        return false;
    const footprint print = footprint_of(pyramid, alignment);
    if (!(print.area >= CELL_PIXELS))
        return false;
    const double area =
        fmax(print.area, (print.high[0] - print.low[0]) * (print.high[1] - print.low[1]) / MOST_EMPTY_WINDOW);
    const double coarseness = fmax(area / alignment->pixels, bb_square(alignment->least_shrink));
    const int level = (int)bb_clamp(ceil(log2(coarseness) / 2), 0, pyramid->layout.count - 1);
    const int shrink = alignment->shrink = 1 << level;
    alignment->share_in_image = fmin(print.share_in_image, 1);
    *fit = (bb_fit){
        .level = pyramid->layout.levels[level], .left = (int)print.low[0] / shrink, .top = (int)print.low[1] / shrink};
    fit->columns = ((int)ceil(print.high[0]) / shrink - fit->left) / BLOCK_SIDE + 1;
    fit->rows = ((int)ceil(print.high[1]) / shrink - fit->top) / BLOCK_SIDE + 1;
    set_edges(alignment, fit);
    return set_unit_frame(alignment, fit);
}

double bb_window_pixel_area(const bb_fit *fit) {
    const float *m = fit->to_unit;
    return fabs((double)m[0] * m[3] - (double)m[1] * m[2]);
}

bool bb_window_covers(const bb_fit *fit, int block) {
    const int left = fit->left + block % fit->columns * BLOCK_SIDE, top = fit->top + block / fit->columns * BLOCK_SIDE;
    for (int edge = 0; edge < 4; edge++) {
        const float *e = fit->edges[edge];
        if (e[0] * (float)(left + (e[0] > 0) * (BLOCK_SIDE - 1)) + e[1] * (float)(top + (e[1] > 0) * (BLOCK_SIDE - 1)) +
                e[2] <=
            0)
            return false;
    }
    return true;
}

/* Perspective and the lens make a blob lopsided, so its image is not centred on its centre's. With Q = A^-1 H, for the
 * map's slope A and second derivative H, the least-squares shift on the board is (Q_ikk + 2 Q_kki) r^2 / 8, where r is
 * the radius of the blob's edge. */
static void lopsidedness(const bb_alignment *alignment, const bb_blob *blob, const double pixel[2], const double map[4],
                         double shift[2]) {
    const double determinant = map[0] * map[3] - map[1] * map[2];
    const double radius = blob->sigma * (bb_board_has_discs(alignment->board) ? 1 : GAUSSIAN_EDGE);
    static const double STEPS[3][2] = {{1, 0}, {0, 1}, {1, 1}};
    double Q[3][2]; /* times r^2, along each step */
    shift[0] = shift[1] = 0;
    if (radius * radius * determinant < bb_square(LOPSIDED_RADIUS))
        return;
    for (int k = 0; k < 3; k++) {
        const double dx = radius * STEPS[k][0], dy = radius * STEPS[k][1];
        double ahead[2], behind[2];
        if (!bb_place(&alignment->placement, (double[]){blob->x + dx, blob->y + dy}, ahead) ||
            !bb_place(&alignment->placement, (double[]){blob->x - dx, blob->y - dy}, behind))
            return;
        const double x = ahead[0] + behind[0] - 2 * pixel[0], y = ahead[1] + behind[1] - 2 * pixel[1];
        Q[k][0] = (map[3] * x - map[1] * y) / determinant, Q[k][1] = (map[0] * y - map[2] * x) / determinant;
    }
    const double mixed[2] = {Q[2][0] - Q[0][0] - Q[1][0], Q[2][1] - Q[0][1] - Q[1][1]}; /* twice Q_ixy */
    const double x = (3 * Q[0][0] + Q[1][0] + mixed[1]) / 8, y = (3 * Q[1][1] + Q[0][1] + mixed[0]) / 8;
    shift[0] = map[0] * x + map[1] * y, shift[1] = map[2] * x + map[3] * y;
}

void bb_window_true_centre(const bb_alignment *alignment, size_t index, double pixel[2]) {
    const bb_blob *blob = &alignment->board->info.blobs[alignment->blobs[index]];
    const bb_projected_blob *drawn = &alignment->projected[index];
    double placed[2], map[4], shift[2] = {0, 0};
    if ((drawn->xx + drawn->yy) * bb_square(alignment->shrink * GAUSSIAN_EDGE) > 2 * bb_square(LOPSIDED_RADIUS) &&
        bb_place_locally(&alignment->placement, (double[]){blob->x, blob->y}, placed, map))
        lopsidedness(alignment, blob, placed, map, shift);
    pixel[0] = bb_from_level(alignment->centres[index].x, alignment->shrink) - shift[0];
    pixel[1] = bb_from_level(alignment->centres[index].y, alignment->shrink) - shift[1];
}

int bb_window_project(const bb_alignment *alignment, const bb_fit *fit, double faintest, bb_projected_blob *blobs,
                      uint32_t *indices) {
    const bb_board *board = alignment->board;
    const bb_box *box = &alignment->box;
    const float *m = fit->to_unit;
    /* mm a pixel at the box's centre, along each of the board's axes */
    const double pitch[2] = {hypotf(m[0], m[1]) * (box->high[0] - box->low[0]) / 2,
                             hypotf(m[2], m[3]) * (box->high[1] - box->low[1]) / 2};
    int count = 0;
    for (size_t rank = 0; rank < board->info.blob_count && count < BB_MOST_DRAWN_BLOBS; rank++) {
        const bb_blob *blob = &board->info.blobs[board->by_size[rank]];
        if (blob->sigma < faintest * fmin(pitch[0], pitch[1]))
            break;
        const double point[2] = {blob->x, blob->y};
        bool near = true;
        for (int axis = 0; axis < 2; axis++) {
            const double reach = board->info.cutoff * blob->sigma + BLUR_REACH * pitch[axis];
            near &= point[axis] > box->low[axis] - reach && point[axis] < box->high[axis] + reach;
        }
        double pixel[2], map[4];
        if (!near || !bb_place_locally(&alignment->placement, point, pixel, map))
            continue;
        double shift[2];
        lopsidedness(alignment, blob, pixel, map, shift);
        if (bb_is_close_fragment(alignment) && hypot(shift[0], shift[1]) > MOST_LOPSIDEDNESS * alignment->shrink &&
            blob->sigma > WIDE_BLOB * fmin(pitch[0], pitch[1]))
            continue;
        pixel[0] += shift[0], pixel[1] += shift[1];
        bb_ellipse e;
        bb_ellipse_set_shape(&e, map, blob->sigma / alignment->shrink);
        indices[count] = board->by_size[rank];
        blobs[count++] = (bb_projected_blob){(float)bb_to_level(pixel[0], alignment->shrink),
                                             (float)bb_to_level(pixel[1], alignment->shrink), e.xx, e.xy, e.yy};
    }
    return count;
}
