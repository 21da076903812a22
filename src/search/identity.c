#include "search/identity.h"

#include "search/neighbour.h"

/* A few blobs of any board can be bent, blurred and lit to match a few of another. Such a match covers little, needs a
 * warped sheet and an odd camera, calls a part hidden that is full of blobs, and does not lie in its neighbours' plane.
 * The weights are a logistic regression; docs/architecture.md gives the data, and how wrong boards score. */
static const struct {
    double prior, agreement, growth, warp, rim, bend, streak, coplanar, other_blur, lone;
} WEIGHTS = {1.2, 0.23, 0.175, -3.8, -2.3, -5.4, -2.3, 1.75, -3.3, -1};

static const double USUAL_BEND = 0.45, USUAL_COST = 10, MOST_GROWTH = 40;
static const double LEAST_STRAIN = 0.004, CHANCE_STRAIN = 0.1; /* as measured on a shared sheet, and by luck */
static const double USUAL_GALLERY = 50; /* boards; each one more is another chance of a resemblance */

static double plane_odds(double strain) {
    const double coplanarity = fmax(log(CHANCE_STRAIN / hypot(strain, LEAST_STRAIN)), 0);
    return WEIGHTS.coplanar * coplanarity + WEIGHTS.lone * fmax(1 - coplanarity, 0);
}

static double context(const bb_findings *findings, const bb_claim *claim) {
    if (!claim->solution)
        return findings->count ? plane_odds(0) : WEIGHTS.lone;
    double strain;
    const bb_finding *neighbour =
        bb_strain_to_neighbour(findings, &claim->solution->placement, claim->evidence->centre, &strain);
    if (!neighbour)
        return WEIGHTS.lone;
    const float *own = claim->comparison->appearance.blur, *other = neighbour->appearance.blur;
    const double blur_ratio = other[0] > 0 ? (own[0] + own[2]) / (other[0] + other[2]) : 1;
    return plane_odds(strain) + WEIGHTS.other_blur * fabs(log(blur_ratio));
}

double bb_identity_odds(const bb_search *search, const bb_claim *claim) {
    const double prior = WEIGHTS.prior - log(fmax((double)search->gallery->board_count / USUAL_GALLERY, 1));
    const bb_evidence *evidence = claim->evidence;
    const bb_appearance *look = &claim->comparison->appearance;
    const double agreement = fmin(evidence->agreement, evidence->samples); /* or one large, perfect blob would do */
    const double streak = hypotf(look->blur[0] - look->blur[2], 2 * look->blur[1]) / (look->blur[0] + look->blur[2]);
    const double bend = fabs(look->camera + bb_board_sign(claim->comparison->board) * USUAL_BEND);
    return prior + WEIGHTS.agreement * agreement + WEIGHTS.growth * fmin(claim->growth, MOST_GROWTH) +
           WEIGHTS.warp * log(USUAL_COST + (claim->solution ? claim->solution->cost : 0)) +
           WEIGHTS.rim * evidence->rim + WEIGHTS.bend * bend + WEIGHTS.streak * streak +
           context(search->findings, claim);
}
