/* Where a board lies in an image: a pose seen through a camera, or a homography when there is none. */
#pragma once

#include "geometry/lens.h"
#include "geometry/linear.h"
#include "geometry/shape.h"

/* Each value is the model's number of parameters. */
typedef enum { BB_MODEL_FLAT = 6, BB_MODEL_HOMOGRAPHY = 8, BB_MODEL_BOWED = 9 } bb_model;

enum { BB_MOST_FREEDOMS = BB_MODEL_BOWED };

typedef struct {
    bb_model model;
    const bb_camera *camera;
    const bb_shape *shape; /* NULL for an exact print */
    double reach;          /* mm; half the board's longer side */
    bb_pose pose;
    double bow[3]; /* z / reach near the centre, as multiples of u u, u v and v v, where (u, v) = (x, y) / reach */
    double H[9];   /* with a positive last coordinate in front of the camera */
} bb_placement;

/* A point of the board and where it was seen. */
typedef struct {
    double board[2], pixel[2];
    double deviation; /* pixels, along the worse axis */
    double
        narrow[2]; /* a, along the better axis, such that (I + a a^T) / deviation whitens an error; 0 if it is round */
    double sigma;  /* of its blob, in mm; only measured centres have it */
    size_t blob;   /* its index in the board, if it is a blob's centre */
} bb_pair;

/* The middle and the half sides of the rectangle around the pairs' points. */
void bb_bounds_of_pairs(const bb_pair *pairs, size_t count, double middle[2], double half[2]);

/* A placement that a solver has yet to fill in. `camera` may be NULL. */
bb_placement bb_placement_blank(const bb_camera *camera, const bb_board_info *board);

/* As in bb_detection. */
void bb_placement_curvature(const bb_placement *placement, double C[4]);

/* A point of the board in the camera's frame. It needs a pose. */
void bb_place_in_space(const bb_placement *placement, const double point[2], double in_camera[3]);

/* False where the point has no image. */
bool bb_place(const bb_placement *placement, const double point[2], double pixel[2]);

/* The same for (x, y) pairs. False if any has none. */
bool bb_place_all(const bb_placement *placement, const double *points, size_t count, double *restrict pixels);

/* Also gives the 2 x 2 derivative of the pixel by the point. */
bool bb_place_locally(const bb_placement *placement, const double point[2], double pixel[2], double map[4]);

/* bb_place, with the derivative of each coordinate of the pixel by each value of bb_placement_moved's step. */
bool bb_place_with_slopes(const bb_placement *placement, const double point[2], double pixel[2],
                          double slopes[2][BB_MOST_FREEDOMS]);

/* The derivative of a point's pixel by each term of the print's shape. It needs a pose. */
bool bb_place_by_terms(const bb_placement *placement, const double point[2], double slopes[2][BB_SHAPE_TERMS]);

/* The point of the board that a pixel shows. It allows for a surveyed shape, but for no further bow. */
bool bb_unplace(const bb_placement *placement, const double pixel[2], double point[2]);

/* Squared pixels between a pair's point and its pixel; infinite if the point has no image. */
double bb_squared_error(const bb_placement *placement, const bb_pair *pair);

/* Whether the printed side is the one that is seen at this point. */
bool bb_faces_camera(const bb_placement *placement, const double point[2]);

/* `step` has the model's number of values. A pose's come first, as in a covariance. */
bb_placement bb_placement_moved(const bb_placement *placement, const double *step);

/* The pose that looks the same near `point`: its normal is reflected about the line of sight. */
bb_placement bb_placement_mirrored(const bb_placement *placement, const double point[2]);
