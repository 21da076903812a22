#include "pipeline/surveyed.h"

#include <string.h>

#include "photometric/centre_fit.h"

enum { LEAST_CENTRES = 16 };
static const double HARMLESS_PIXELS = 0.03; /* RMS; smaller offsets leave the fit to the pixels the better one */

void bb_surveyed_centre(const bb_shape *shape, const bb_pair *centre, double point[3]) {
    point[0] = centre->board[0], point[1] = centre->board[1], point[2] = 0;
    if (shape)
        bb_shape_point(shape, (double[3]){0}, centre->board, point);
    for (int axis = 0; axis < 3 && shape && shape->offsets; axis++)
        point[axis] += shape->offsets[centre->blob][axis];
}

/* The centres as they would be seen on the smooth sheet. Returns the RMS of the change, in pixels. */
static double remove_offsets(const bb_placement *placement, const bb_pair *centres, size_t count, bb_pair *smooth) {
    double squares = 0;
    memcpy(smooth, centres, count * sizeof *centres);
    for (size_t i = 0; i < count && placement->shape->offsets; i++) {
        double at[3], shift[3], here[2], there[2];
        bb_place_in_space(placement, centres[i].board, at);
        bb_multiply(placement->pose.R, placement->shape->offsets[centres[i].blob], 3, 3, 1, shift);
        if (!bb_lens_project(placement->camera, at, here) ||
            !bb_lens_project(placement->camera, (double[]){at[0] + shift[0], at[1] + shift[1], at[2] + shift[2]},
                             there))
            continue;
        for (int axis = 0; axis < 2; axis++)
            smooth[i].pixel[axis] -= there[axis] - here[axis], squares += bb_square(there[axis] - here[axis]);
    }
    return sqrt(squares / (double)count);
}

/* The finding in the turn that suits the shape best. It has that shape, with no further bow. */
static bb_status choose_turn(const bb_search *search, const bb_shape *shape, bb_pair *smooth, bb_finding *finding) {
    const bb_symmetry symmetry = bb_gallery_symmetry(search->gallery, finding->board);
    const bb_finding found = *finding;
    double least = INFINITY;
    for (int turns = 0; turns < symmetry.turns; turns++) {
        const bb_pose turn = bb_symmetry_turn(&symmetry, turns), back = bb_invert(&turn);
        const bb_placement *own = bb_finding_placement(&found);
        const bb_placement start = {BB_MODEL_FLAT, own->camera, shape, own->reach,
                                    .pose = bb_compose(&own->pose, &back)};
        size_t count = found.point_count;
        bb_pair *centres;
        BB_NEW(search->arena, centres, count);
        memcpy(centres, found.points, count * sizeof *centres);
        bb_turn_centres(&search->gallery->boards[found.board]->info, &turn, centres, &count);
        remove_offsets(&start, centres, count, smooth);
        const bb_problem problem = bb_pairs_problem(smooth, count);
        const bb_solution fitted = bb_refine(&problem, &start);
        if (count >= LEAST_CENTRES && fitted.cost / (double)count < least) {
            least = fitted.cost / (double)count;
            finding->branches.best = fitted, finding->points = centres, finding->point_count = count;
        }
    }
    return BB_OK;
}

static bb_status fit(const bb_search *search, const bb_shape *shape, bb_finding *finding) {
    const bool is_symmetric = bb_gallery_symmetry(search->gallery, finding->board).turns > 1;
    bb_finding fitted = *finding;
    bb_pair *smooth;
    BB_NEW(search->arena, smooth, finding->point_count);
    if (is_symmetric)
        BB_TRY(choose_turn(search, shape, smooth, &fitted));
    size_t count = fitted.point_count;
    if (bb_finding_placement(&fitted)->shape != shape)
        return BB_OK;
    if (remove_offsets(bb_finding_placement(&fitted), fitted.points, count, smooth) < HARMLESS_PIXELS &&
        !is_symmetric && !fitted.has_centroids)
        return BB_OK;
    BB_TRY(bb_fit_to_centres(search->arena, smooth, &count, &fitted.branches));
    if (bb_estimate_pose(&fitted.branches, &fitted.estimate))
        *finding = fitted;
    return BB_OK;
}

bb_status bb_fit_surveyed(const bb_search *search) {
    for (bb_finding *f = search->findings->items; f != search->findings->items + search->findings->count; f++) {
        const bb_shape *shape = search->surveyed[f->board];
        if (shape && bb_finding_placement(f)->camera && f->point_count >= LEAST_CENTRES &&
            (shape->offsets || bb_gallery_symmetry(search->gallery, f->board).turns > 1))
            BB_TRY(fit(search, shape, f));
    }
    return BB_OK;
}
