#include "search/identity.h"

#include "search/neighbour.h"

/* A few blobs of any board can be bent, blurred and lit to match a few of another. Such a match covers little, needs a
 * warped sheet and an odd camera, calls a part hidden that is full of blobs, and does not lie in its neighbours' plane.
 * The weights are a logistic regression; docs/architecture.md gives the data, and how wrong boards score. */
static const struct {
    double prior, agreement, samples, grown, warp, rim, bend, streak, coplanar, other_blur;
} WEIGHTS = {-13.25, 0.159, 2.211, 3.738, -2.068, -1.528, -4.991, -5.281, 2.725, -4.109};

static const double USUAL_BEND = 0.45;
static const double LEAST_STRAIN = 0.01, CHANCE_STRAIN = 0.1; /* as measured on a shared sheet, and by luck */

static double coplanarity(double strain) { return fmax(log(CHANCE_STRAIN / hypot(strain, LEAST_STRAIN)), 0); }

static double context(const bb_findings *findings, const bb_claim *claim) {
    if (!claim->solution)
        return findings->count ? WEIGHTS.coplanar * coplanarity(0) : 0;
    double strain;
    const bb_finding *neighbour = bb_strain_to_neighbour(findings, &claim->solution->placement, claim->evidence->centre, &strain);
    if (!neighbour)
        return 0;
    const float *own = claim->comparison->appearance.blur, *other = neighbour->appearance.blur;
    const double blur_ratio = other[0] > 0 ? (own[0] + own[2]) / (other[0] + other[2]) : 1;
    return WEIGHTS.coplanar * coplanarity(strain) + WEIGHTS.other_blur * fabs(log(blur_ratio));
}

double bb_identity_odds(const bb_findings *findings, const bb_claim *claim) {
    const bb_evidence *evidence = claim->evidence;
    const bb_appearance *look = &claim->comparison->appearance;
    const double streak = hypotf(look->blur[0] - look->blur[2], 2 * look->blur[1]) / (look->blur[0] + look->blur[2]);
    const double bend = fabs(look->camera + bb_board_sign(claim->comparison->board) * USUAL_BEND);
    return WEIGHTS.prior + WEIGHTS.agreement * evidence->agreement + WEIGHTS.samples * log(evidence->samples + 0.1) +
           WEIGHTS.grown * log((double)claim->grown) + WEIGHTS.warp * log1p(claim->solution ? claim->solution->cost : 0) +
           WEIGHTS.rim * evidence->rim + WEIGHTS.bend * bend + WEIGHTS.streak * streak + context(findings, claim);
}
