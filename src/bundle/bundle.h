/* A bundle adjustment over blobs' centres: of pictures, the prints' places and shapes, and lenses.
 *
 * The caller owns the poses, and may add residuals of its own. The bundle learns how large each kind of error is, lets
 * each shape be as fine as the views support, and tests what was assumed of the lenses and the prints. */
#pragma once

#include <stdatomic.h>

#include "adjust/centres.h"
#include "geometry/measurement.h"

typedef enum {
    BB_LENS_TRUSTED, /* it varies only within its own covariance, by the caller's variables */
    BB_LENS_DOUBTED, /* it is free, since the views contradict it or are being asked whether they do */
    BB_LENS_UNKNOWN  /* it is free, and what was given is a first guess */
} bb_lens_standing;

typedef struct {
    bb_lens_unknowns unknowns;
    bb_camera given;
    bb_variable *given_errors; /* the caller's; may be NULL */
    bb_lens_standing standing;
    int coefficients; /* that are fitted while it is free */
    bb_variable errors[BB_LENS_NODES];
    double covariance[BB_MOST_INTRINSICS * BB_MOST_INTRINSICS]; /* of those */
    bool fits_pupil;
    double tangent, distance; /* of the usual centre: off the axis, and in mm */
} bb_bundle_lens;

typedef struct {
    bb_print_unknowns unknowns;
    double tolerance;
    bb_symmetry symmetry;
    bool is_known; /* from an earlier survey, whose prior is the caller's and whose fine shape stays */
    bool fits_relief, fits_offsets;
    size_t *views, view_count, capacity;
} bb_bundle_print;

/* A variable whose size is learnt from all of its kind, and which may be an outlier among them. */
typedef struct {
    bb_variable *variable;
    double unit, looseness; /* these multiply its kind's deviations */
} bb_nuisance;

typedef struct {
    bb_centres centres; /* its terms are normal points, or single centres */
    bb_bundle_print *print;
    bb_pair *measured;
    size_t count;
    double (*misses)[2];    /* of those, in pixels; infinite for one with no image */
    double usual_deviation; /* that they state */
    double noise;           /* their variance, over what they state */
    bb_nuisance warp;
    bool is_key; /* whether it informs the blobs' offsets */
} bb_bundle_view;

static inline bb_variable *bb_station_of(const bb_bundle_view *view) {
    return view->centres.residual.ends[BB_VIEW_STATION];
}

typedef struct {
    bb_arena *arena;
    bb_bundle_lens *lenses;
    bb_bundle_print *prints;
    bb_bundle_view *views; /* those of one station adjoin */
    bb_nuisance *drifts;   /* of a target, between two cameras' shots; the unit is its distance */
    size_t lens_count, print_count, view_count, drift_count;
    bb_solver others;         /* the caller's variables, residuals and priors; it is never opened */
    bool has_scale;           /* whether those say how large the prints are */
    double warp[3], drift[2]; /* the deviations that have been learnt: by degree, and of shifts and turns */
    atomic_int *rounds;       /* counts them; may be NULL */
} bb_bundle;

/* With room for so many of each. */
bb_status bb_bundle_open(bb_arena *arena, size_t lenses, size_t prints, size_t views, bb_bundle *bundle);

/* `errors` may be NULL. An unknown lens gets `coefficients` fitted, or its model's usual ones for 0. */
bb_bundle_lens *bb_bundle_add_lens(bb_bundle *bundle, const bb_camera *camera, bb_variable *errors, bool is_unknown,
                                   int coefficients);
bb_bundle_print *bb_bundle_add_print(bb_bundle *bundle, const bb_measurement *first, bb_variable *place,
                                     bb_variable *printer, bb_variable *own);

/* The measured blobs are those to which `turn` leads. `mount` may be NULL. */
bb_status bb_bundle_add_view(bb_bundle *bundle, bb_bundle_lens *lens, bb_variable *mount, bb_variable *station,
                             bb_bundle_print *print, const bb_measurement *measurement, const bb_pose *turn);

/* Lets the views from `first` on depart together from their station. */
bb_status bb_bundle_add_drift(bb_bundle *bundle, size_t first);

/* A solver of all of it, which is not open yet. Without `fine`, reliefs and offsets stay as they are. */
bb_status bb_bundle_solver(bb_arena *arena, bb_bundle *bundle, bool fine, bb_solver *solver);

/* Fits it and learns the errors' sizes in turn, until those settle. */
bb_status bb_bundle_fit(bb_bundle *bundle, int most_rounds);

/* One fit, which is undone unless `is_better` holds of it. */
bb_status bb_bundle_try(bb_bundle *bundle, bool (*is_better)(const bb_bundle *bundle), bool *is_kept);

/* Gives repeats of one view a share each of one view's weight. They are poses of one board, in the order of time. */
void bb_share_repeats(const bb_pose *poses, bb_residual *const *residuals, size_t count);
