#include "search/verify/pose.h"

#include "geometry/centre_errors.h"
#include "geometry/consensus.h"
#include "photometric/centre_fit.h"
#include "photometric/discs.h"
#include "photometric/reduce.h"
#include "photometric/roughness.h"
#include "photometric/window.h"
#include "search/verify/constants.h"

enum { LEAST_CENTRES = 6 }; /* three fit either pose */
enum { MANY_DISCS = 60 };

/* The field is measured only where the board is seen. Elsewhere it may lock onto a cover's pattern, or run wild between
 * a close view's few blobs, and a bend then follows it. A disc's sharp rim biases it far beyond that rim's noise. */
static bool are_centres_better(const bb_candidate *c) {
    return bb_is_close_fragment(&c->alignment) || c->evidence.seen_share < PARTLY_SEEN ||
           (bb_board_has_discs(c->alignment.board) && c->evidence.blobs >= MANY_DISCS);
}

bb_status bb_measure_pose(const bb_search *search, bb_candidate *c) {
    const double assumed_noise = bb_assumed_noise(c->alignment.fit);
    BB_NEW(search->arena, c->finding, 1);
    bb_finding *f = c->finding;
    *f = (bb_finding){.board = c->hypothesis->board,
                      .branches = c->branches,
                      .visible = c->evidence.visible,
                      .misfit = c->evidence.misfit,
                      .appearance = c->alignment.appearance,
                      .map = c->evidence.map};
    BB_TRY(bb_measured_centres(search->arena, &c->alignment, &f->map, &f->points, &f->point_count));
    if (are_centres_better(c) && f->point_count >= BB_LEAST_FITTED_CENTRES) {
        if (c->evidence.seen_share < PARTLY_SEEN)
            BB_TRY(bb_drop_isolated(search->arena, f->points, &f->point_count));
        f->branches.misfit = FIELD_SIZE - BB_MODEL_FLAT;
        BB_TRY(bb_fit_to_centres(search->arena, f->points, &f->point_count, &f->branches));
    } else if (bb_finding_placement(f)->model == BB_MODEL_BOWED) { /* compression makes flat paper look bent */
        const double excess = bb_excess_noise(bb_finding_placement(f), f->points, f->point_count, assumed_noise);
        f->branches = excess > 1 ? bb_reduce(search->pyramid, &c->alignment, excess) : f->branches;
    }
    bb_allow_for_roughness(f->points, f->point_count, assumed_noise, &f->branches);
    return BB_OK;
}

bb_finding bb_finding_of_keypoints(const bb_gallery *gallery, const bb_hypothesis *h) {
    bb_branches branches = bb_branches_of_pairs(&h->alignment.placement, h->pairs, h->count);
    branches.variance *= BB_KEYPOINT_CORRELATION, branches.margin /= BB_KEYPOINT_CORRELATION;
    return bb_finding_of_points(gallery, h->board, &branches, (bb_pair *)h->pairs, h->count, h->odds);
}

/* The fit's margin, less what its few or partial pixels cannot bear out. */
static double trusted_margin(const bb_candidate *c, const bb_finding *f) {
    /* Aliasing, and the blobs that are too fine to draw, can mimic the slight perspective of a few pixels. */
    const double pixels = 4 * c->evidence.seen_share / bb_window_pixel_area(c->alignment.fit);
    const double margin = pixels > 0 ? f->branches.margin * pixels / (pixels + HALF_TRUSTED_PIXELS) : 0;
    const bb_placement *chosen = bb_finding_placement(f);
    if (f->visible >= FRAGMENT_SHARE || !chosen->camera)
        return margin;
    if (f->point_count < LEAST_CENTRES)
        return 0;
    /* A fit that began on the wrong branch may take the pixels that deny it for part of the occluder. */
    const bb_branches own = bb_branches_of_pairs(chosen, f->points, f->point_count);
    return bb_best_is_nearer(&own, &chosen->pose) ? fmin(own.margin, margin) : 0;
}

/* Earlier frames may bear out what this one says, but never make sure what it doubts: there may have been a cut. */
static void set_margin(const bb_hypothesis *hypothesis, double own, bb_finding *finding) {
    bb_branches *branches = &finding->branches;
    branches->margin = finding->mirror_evidence = own;
    if (!(hypothesis->mirror_prior > 0 && isfinite(branches->rival.cost)))
        return;
    if (bb_best_is_nearer(branches, &hypothesis->alignment.placement.pose)) {
        finding->mirror_evidence += hypothesis->mirror_prior;
        branches->margin = fmin(finding->mirror_evidence, MOST_MIRROR_SUPPORT * own);
    } else if (own < BB_DECISIVE_MARGIN) {
        branches->margin -= hypothesis->mirror_prior;
        bb_branches_order(branches);
        finding->mirror_evidence = branches->margin / 2;
        branches->margin = 0;
    }
}

bb_status bb_conclude_pose(const bb_search *search, const bb_candidate *c, bb_finding *f) {
    BB_TRY(bb_measure_discs(search->arena, search->pyramid, search->host_levels, search->gallery->boards[f->board],
                            bb_finding_placement(f), &f->points, &f->point_count, &f->has_centroids));
    if (f->has_centroids)
        BB_TRY(bb_fit_to_centres(search->arena, f->points, &f->point_count, &f->branches));
    if (f->map.seen)
        set_margin(c->hypothesis, trusted_margin(c, f), f);
    return BB_OK;
}
