/* The residual of blobs' centres: one print in one picture.
 *
 *     pixel = lens(mount * station * drift * place * shape(point)) + warp
 *
 * The warp is the smooth part of the centres' errors: a quadratic in the image, which is the view's own. */
#pragma once

#include "adjust/solver.h"
#include "board/board.h"
#include "geometry/placement.h"

enum { BB_WARP_TERMS = 6 }; /* for each axis: one of degree 0, two of degree 1 and three of degree 2 */

typedef struct {
    bb_camera camera;    /* whose errors are the ways in which it may vary */
    bb_variable *errors; /* BB_LENS_NODES of them; NULL if it is exact */
    /* A ray that is a radians off the axis starts this many mm times a^2 behind the centre, as under water. */
    bb_variable pupil;
} bb_lens_unknowns;

typedef struct {
    const bb_board *board;
    bb_variable *place;
    bb_variable *printer, *own; /* whose sum is the shape's terms */
    bool has_relief;
    bb_variable relief, creep;
    bb_variable **offsets; /* NULL, or for each blob a variable or NULL */
} bb_print_unknowns;

/* It multiplies the finer shape too, or else that shape's priors would shrink the print. */
static inline double bb_print_scale(const bb_print_unknowns *print) {
    return 1 + print->printer->value.numbers[BB_SIZE] + print->own->value.numbers[BB_SIZE];
}

/* The ends, of which the first four are poses from the outermost in. */
enum {
    BB_VIEW_MOUNT,
    BB_VIEW_STATION,
    BB_VIEW_DRIFT,
    BB_VIEW_PLACE,
    BB_VIEW_PRINTER,
    BB_VIEW_OWN,
    BB_VIEW_RELIEF,
    BB_VIEW_CREEP,
    BB_VIEW_WARP,
    BB_VIEW_PUPIL,
    BB_VIEW_LENS
};

typedef struct {
    bb_residual residual; /* a term's own variable is its blob's offset */
    bb_lens_unknowns *lens;
    bb_print_unknowns *print;
    const bb_pair *points; /* one for each term */
    bb_variable warp;
    double middle[2], radius; /* pixels: the mean of the centres, and their RMS distance from it */
} bb_centres;

/* `mount` may be NULL. The drift and the terms are the caller's to fill in. */
void bb_centres_open(bb_centres *view, bb_lens_unknowns *lens, bb_variable *mount, bb_variable *station,
                     bb_print_unknowns *print);

/* Takes up the variables that its lens and its print have now. */
void bb_centres_attach(bb_centres *view);

/* A point of the print, with its blob's offset unless that is NULL. */
void bb_print_point(const bb_print_unknowns *print, const double point[2], const bb_variable *offset,
                    double printed[3]);

/* False if there is no such lens. */
bool bb_lens_now(const bb_lens_unknowns *lens, bb_camera *camera);

/* What stays the same for all of a view's points. */
typedef struct {
    const bb_centres *view;
    bb_pose pose; /* of the print */
    bb_camera camera;
    bool has_lens;
} bb_projection;

void bb_projection_open(const bb_centres *view, bb_projection *projection);

/* From the measured pixel to the model's, whose warp is that of the measured one. False if the point has no image.
 * `slopes`, by the printed point, may be NULL. */
bool bb_projection_miss(const bb_projection *projection, const bb_pair *point, const bb_variable *offset,
                        double miss[2], double slopes[2][3]);

/* Adds the warp at a pixel. */
void bb_add_warp(const bb_centres *view, const double pixel[2], double sign, double sum[2]);
