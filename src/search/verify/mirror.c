#include "search/verify/mirror.h"

#include "geometry/consensus.h"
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

double bb_trusted_margin(const bb_candidate *c, const bb_pair *centres, size_t count) {
    /* Aliasing, and the blobs that are too fine to draw, can mimic the slight perspective of a few pixels. */
    const double pixels = 4 * c->evidence.seen_share / bb_window_pixel_area(c->alignment.fit);
    const double margin = pixels > 0 ? c->branches.margin * pixels / (pixels + HALF_TRUSTED_PIXELS) : 0;
    if (c->evidence.visible >= FRAGMENT_SHARE || !c->branches.best.placement.camera)
        return margin;
    /* A fit that began on the wrong branch may take the pixels that deny it for part of the occluder. */
    return bb_clamp(margin_of_centres(&c->branches.best.placement, centres, count), 0, margin);
}

void bb_add_mirror_prior(const bb_hypothesis *hypothesis, bb_finding *finding) {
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
