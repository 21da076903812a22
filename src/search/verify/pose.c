#include "search/verify/pose.h"

#include <string.h>

#include "geometry/centre_errors.h"
#include "geometry/consensus.h"
#include "photometric/centre_fit.h"
#include "photometric/large_discs.h"
#include "photometric/reduce.h"
#include "photometric/roughness.h"
#include "photometric/window.h"
#include "search/verify/constants.h"

enum { LEAST_CENTRES = 6 }; /* three fit either pose */

/* Negative if they prefer the other branch. */
static double margin_of_centres(const bb_placement *chosen, const bb_pair *centres, size_t count) {
    if (count < LEAST_CENTRES)
        return 0;
    const bb_branches own = bb_branches_of_pairs(chosen, centres, count);
    return bb_best_is_nearer(&own, &chosen->pose) ? own.margin : -own.margin;
}

static double trusted_margin(const bb_candidate *c, const bb_pair *centres, size_t count) {
    /* Aliasing, and the blobs that are too fine to draw, can mimic the slight perspective of a few pixels. */
    const double pixels = 4 * c->evidence.seen_share / bb_window_pixel_area(c->alignment.fit);
    const double margin = pixels > 0 ? c->branches.margin * pixels / (pixels + HALF_TRUSTED_PIXELS) : 0;
    if (c->evidence.visible >= FRAGMENT_SHARE || !c->branches.best.placement.camera)
        return margin;
    /* A fit that began on the wrong branch may take the pixels that deny it for part of the occluder. */
    return bb_clamp(margin_of_centres(&c->branches.best.placement, centres, count), 0, margin);
}

/* Earlier frames may bear out what this one says, but never make sure what it doubts: there may have been a cut. */
static void add_mirror_prior(const bb_hypothesis *hypothesis, bb_finding *finding) {
    bb_branches *branches = &finding->branches;
    const double own = finding->mirror_evidence = branches->margin;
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

bb_status bb_measure_pose(bb_arena *arena, bb_candidate *c) {
    const bb_hypothesis *hypothesis = c->hypothesis;
    BB_NEW(arena, c->finding, 1);
    bb_finding *finding = c->finding;
    *finding = (bb_finding){.board = hypothesis->board,
                            .branches = c->branches,
                            .visible = c->evidence.visible,
                            .appearance = c->alignment.appearance,
                            .map = c->evidence.map};
    BB_TRY(bb_measured_centres(arena, &c->alignment, &finding->map, &finding->points, &finding->point_count));
    finding->branches.margin = trusted_margin(c, finding->points, finding->point_count);
    /* Between a close view's few clusters of blobs the field is unmeasured, and a pose that follows it runs wild. */
    if (bb_is_close_fragment(&c->alignment) && finding->point_count >= BB_LEAST_FITTED_CENTRES) {
        memset(finding->branches.doubt, 0, sizeof finding->branches.doubt);
        finding->branches.misfit = FIELD_SIZE - BB_MODEL_FLAT;
        BB_TRY(bb_fit_to_centres(arena, finding->points, &finding->point_count, &finding->branches));
    }
    bb_allow_for_roughness(finding->points, finding->point_count, bb_assumed_noise(c->alignment.fit),
                           &finding->branches);
    return BB_OK;
}

bb_finding bb_finding_of_keypoints(const bb_gallery *gallery, const bb_hypothesis *h) {
    bb_branches branches = bb_branches_of_pairs(&h->alignment.placement, h->pairs, h->count);
    branches.variance *= BB_KEYPOINT_CORRELATION, branches.margin /= BB_KEYPOINT_CORRELATION;
    return bb_finding_of_points(gallery, h->board, &branches, (bb_pair *)h->pairs, h->count, h->odds);
}

bb_status bb_conclude_pose(const bb_search *search, const bb_hypothesis *hypothesis, bb_finding *f) {
    BB_TRY(bb_measure_large_discs(search->arena, search->pyramid, search->host_levels,
                                  search->gallery->boards[f->board], bb_finding_placement(f), &f->points,
                                  &f->point_count, &f->has_centroids));
    if (f->has_centroids)
        BB_TRY(bb_fit_to_centres(search->arena, f->points, &f->point_count, &f->branches));
    if (f->map.seen)
        add_mirror_prior(hypothesis, f);
    return BB_OK;
}
