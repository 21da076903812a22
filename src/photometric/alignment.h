/* The photometric fit: a board's pattern is drawn under a hypothesis and fitted to the pixels, on the device.
 *
 * The device knows nothing of poses or lenses. It fits a smooth displacement field and the appearance, and hands back
 * the field's information, which reduce.h turns into a placement. */
#pragma once

#include "board/board.h"
#include "features/pyramid.h"
#include "geometry/placement.h"

/* A rectangle on the board, in mm. */
typedef struct {
    double low[2], high[2];
} bb_box;

/* What a fit learns beside the geometry. All zero means not known yet. */
typedef struct {
    float blur[3]; /* covariance, in square pixels of the image */
    float printer, camera;
} bb_appearance;

typedef struct {
    int steps;          /* of Gauss and Newton */
    float tolerance;    /* pixels of that level; a smaller step ends the fit */
    double suppleness;  /* how far the field may curve, as a share of the box's reach */
    float rim_distrust; /* 0 to 1: how far to distrust the cells beside hidden ones */
    double faintest;    /* pixels of the level; a blob with a smaller sigma along its long axis is not drawn */
    int centres;        /* how many of the largest blobs to measure one by one */
} bb_effort;

typedef struct {
    const bb_board *board;
    bb_placement placement;
    bb_box box; /* the part to compare; the fit cuts it down to what lies in the image */
    bb_appearance appearance;
    double pixels;    /* the pyramid level is the finest at which the box has no more than these, */
    int least_shrink; /* and whose pixels are at least this wide */

    /* Left by bb_align. `fit` is NULL if there was nothing to compare, or the fit broke down. */
    int shrink; /* image pixels to one of the fit's */
    const bb_fit *fit;
    double share_in_image; /* of the board's area, that is in the box and in the image */
    const bb_block *blocks;
    const bb_projected_blob *projected;
    const uint32_t *blobs; /* the board's index of each that was drawn */
    const bb_centre *centres;
    size_t centre_count;
} bb_alignment;

static inline bb_box bb_whole_board(const bb_board *board) {
    const double x = board->info.width / 2, y = board->info.height / 2;
    return (bb_box){{-x, -y}, {x, y}};
}

/* The point at (u, v), each from 0 to 1 over the box. */
static inline void bb_box_point(const bb_box *box, double u, double v, double point[2]) {
    point[0] = box->low[0] + u * (box->high[0] - box->low[0]);
    point[1] = box->low[1] + v * (box->high[1] - box->low[1]);
}

/* Whether a small part of the board takes up much of the image. */
static inline bool bb_is_close_fragment(const bb_alignment *alignment) {
    return alignment->share_in_image < 0.25 && alignment->shrink > 1;
}

static inline double bb_to_level(double coordinate, int shrink) { return (coordinate + 0.5) / shrink - 0.5; }

static inline double bb_from_level(double coordinate, int shrink) { return (coordinate + 0.5) * shrink - 0.5; }
