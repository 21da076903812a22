/* A few blobs of any board can be bent, blurred and lit to match a few of another. Such a match covers little, needs a
 * warped sheet and an odd camera, has bare paper where ink should be, and does not lie in the plane of adjacent boards.
 * The score is a logistic regression on such features. */
#include "search/verify/identity.h"

#include "search/coplanar/plane.h"
#include "search/verify/identity_weights.h"

_Static_assert(BB_LENGTH(IDENTITY_WEIGHTS) == BB_IDENTITY_FEATURES, "one weight a feature");

enum { PRIOR, AGREEMENT, SEEDS, WARP, BEND, STREAK, COPLANAR, BARE };

static const double USUAL_BEND = 0.45, USUAL_COST = 10, MOST_SEED_ODDS = 12;
/* Three blobs fit any three others, and each further one says at most so much. */
static const double FREE_BLOBS = 3, NATS_PER_BLOB = 4;
static const double LEAST_STRAIN = 0.004, CHANCE_STRAIN = 0.1; /* as measured on a shared sheet, and by luck */
/* Nats for each e-fold by which a gallery has more boards than the usual, since each is another chance of a
 * resemblance. A neighbour's plane rules most of those out. */
static const double USUAL_GALLERY = 50, GALLERY_ODDS = 1, COPLANAR_GALLERY_ODDS = 0.4;

static double coplanarity(const bb_findings *findings, const bb_evidence *evidence, const bb_solution *solution) {
    const double best_conceivable = findings->count ? 0 : INFINITY;
    const double strain =
        solution ? bb_strain_to_plane(findings, &solution->placement, evidence->centre) : best_conceivable;
    return fmax(log(CHANCE_STRAIN / hypot(strain, LEAST_STRAIN)), 0);
}

bb_identity_features bb_identity_features_of(const bb_search *search, const bb_alignment *alignment,
                                             const bb_evidence *evidence, const bb_solution *solution,
                                             double seed_odds) {
    const bb_appearance *look = &alignment->appearance;
    /* Without its bounds, one large, perfect blob would do. */
    const double agreement =
        fmin(fmin(evidence->agreement, evidence->samples), NATS_PER_BLOB * (evidence->blobs - FREE_BLOBS));
    return (bb_identity_features){{
        [PRIOR] = 1,
        [AGREEMENT] = agreement,
        [SEEDS] = fmin(seed_odds, MOST_SEED_ODDS),
        [WARP] = log(USUAL_COST + (solution ? solution->cost : 0)),
        [BEND] = fabs(look->camera + bb_board_sign(alignment->board) * USUAL_BEND),
        [STREAK] = hypotf(look->blur[0] - look->blur[2], 2 * look->blur[1]) / (look->blur[0] + look->blur[2]),
        [COPLANAR] = coplanarity(search->findings, evidence, solution),
        [BARE] = evidence->bare,
    }};
}

double bb_identity_odds(const bb_search *search, const bb_identity_features *features) {
    const double shared = fmin(features->values[COPLANAR], 1);
    double odds = -(GALLERY_ODDS + shared * (COPLANAR_GALLERY_ODDS - GALLERY_ODDS)) *
                  log(fmax((double)search->gallery->board_count / USUAL_GALLERY, 1));
    for (int i = 0; i < BB_IDENTITY_FEATURES; i++)
        odds += IDENTITY_WEIGHTS[i] * features->values[i];
    return odds;
}
