/* A few blobs of any board can be bent, blurred and lit to match a few of another. Such a match covers little, needs a
 * warped sheet and an odd camera, has bare paper where ink should be, fits worse than adjacent boards do, and is
 * not quite in their plane. The score is a logistic regression on such features. */
#include "search/verify/identity.h"

#include "search/coplanar/plane.h"
#include "search/verify/identity_weights.h"

_Static_assert(BB_LENGTH(IDENTITY_WEIGHTS) == BB_IDENTITY_FEATURES, "one weight a feature");

enum { PRIOR, AGREEMENT, SAMPLES, SEEDS, WARP, BEND, BLUR, BARE, NEAR_PLANE, COPLANAR, MISFIT, COARSE, GALLERY };

static const double USUAL_BEND = 0.45, USUAL_COST = 10, MOST_SEED_ODDS = 12, FEW_SAMPLES = 32, USUAL_GALLERY = 50;
/* Three blobs fit any three others, and each further one says at most so much. */
static const double FREE_BLOBS = 3, NATS_PER_BLOB = 4;
static const double LEAST_STRAIN = 0.004, CHANCE_STRAIN = 0.1; /* as measured on a shared sheet, and by luck */

bb_identity_features bb_identity_features_of(const bb_search *search, const bb_alignment *alignment,
                                             const bb_evidence *evidence, const bb_solution *solution,
                                             double seed_odds) {
    const bb_appearance *look = &alignment->appearance;
    /* Without its bounds, one large, perfect blob would do. */
    const double agreement =
        fmin(fmin(evidence->agreement, evidence->samples), NATS_PER_BLOB * (evidence->blobs - FREE_BLOBS));
    double strain = solution || !search->findings->count ? INFINITY : 0;
    const bb_finding *adjacent =
        solution ? bb_strain_to_plane(search->findings, &solution->placement, evidence->centre, &strain) : NULL;
    const double coplanarity = fmax(log(CHANCE_STRAIN / hypot(strain, LEAST_STRAIN)), 0);
    const bool is_fine = alignment->centre_count > 0;
    const double excess = is_fine && adjacent && adjacent->misfit > 0 ? log(evidence->misfit / adjacent->misfit) : 0;
    return (bb_identity_features){{
        [PRIOR] = 1,
        [AGREEMENT] = agreement,
        [SAMPLES] = log(bb_clamp(evidence->samples, 1, FEW_SAMPLES)),
        [SEEDS] = bb_clamp(seed_odds, 0, MOST_SEED_ODDS),
        [WARP] = log(USUAL_COST + (solution ? solution->cost : 0)),
        [BEND] = fabs(look->camera + bb_board_sign(alignment->board) * USUAL_BEND),
        [BLUR] = logf(look->blur[0] + look->blur[2]),
        [BARE] = evidence->bare,
        [NEAR_PLANE] = adjacent ? fmin(coplanarity, 1) * adjacent->visible : 0,
        [COPLANAR] = coplanarity,
        [MISFIT] = bb_clamp(excess, -1, 3),
        [COARSE] = !is_fine,
        [GALLERY] = log(fmax((double)search->gallery->board_count / USUAL_GALLERY, 1)),
    }};
}

double bb_identity_odds(const bb_identity_features *features) {
    double odds = 0;
    for (int i = 0; i < BB_IDENTITY_FEATURES; i++)
        odds += IDENTITY_WEIGHTS[i] * features->values[i];
    return odds;
}
