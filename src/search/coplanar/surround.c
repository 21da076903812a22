#include "search/coplanar/surround.h"

#include "search/coplanar/constants.h"
#include "search/keypoints/survey.h"

static double tilt_of(const bb_ellipse *e) { return bb_square(bb_ellipse_major(e) / bb_ellipse_scale(e)); }

/* The image of a circle of so many reaches. It has no size if the board's centre has no image. */
static bb_ellipse ellipse_around(const bb_finding *finding, double reaches) {
    const bb_placement *placement = bb_finding_placement(finding);
    double centre[2], map[4];
    bb_ellipse around = {.x = (float)finding->centre[0], .y = (float)finding->centre[1]};
    if (bb_place_locally(placement, (double[]){0, 0}, centre, map))
        bb_ellipse_set_shape(&around, map, reaches * placement->reach);
    return around;
}

bb_status bb_plan_surround(bb_search_state *state, const bb_finding *finding) {
    const bb_ellipse own = ellipse_around(finding, 1);
    const double shown = 4 * bb_square(bb_ellipse_scale(&own)) * finding->visible, tilt = tilt_of(&own);
    if (!(shown < HARD_PIXELS && tilt < THINNEST_BLOB && (finding->visible < HARD_VISIBLE || tilt > HARD_TILT)))
        return BB_OK;
    int subject;
    BB_TRY(bb_keep_finding(state, finding, &subject));
    return bb_agenda_add(&state->agenda, (bb_task){.kind = BB_SURROUND, .subject = subject, .chance = SURROUND_CHANCE});
}

/* The rectangle around an ellipse's first sigma. */
static bb_outline outline_of(const bb_ellipse *e, double margin) {
    const double angle = bb_ellipse_angle(e), c = cos(angle), s = sin(angle), major = bb_ellipse_major(e);
    bb_outline outline;
    for (int i = 0; i < 4; i++) {
        const double u = (i == 1 || i == 2 ? 1 : -1) * (major + margin),
                     v = (i < 2 ? -1 : 1) * (major / tilt_of(e) + margin);
        outline.corners[i][0] = e->x + c * u - s * v;
        outline.corners[i][1] = e->y + s * u + c * v;
    }
    return outline;
}

/* Seeds that were described before their plane was known get another turn. */
static bb_status describe_again(bb_search_state *state, const bb_ellipse *bounds) {
    bb_seed_walk walk =
        bb_seeds_around(&state->seeds, bounds->x, bounds->y, sqrtf(bounds->xx), sqrtf(bounds->yy), 0, INFINITY);
    for (bb_mapped_seed *seed; (seed = bb_next_seed(&walk));) {
        if (seed->described_alone)
            BB_TRY(bb_agenda_add(&state->agenda, bb_task_at(BB_DESCRIBE, (int)(seed - state->seeds.items), AGAIN_CHANCE,
                                                            &seed->ellipse)));
        seed->described_alone = false;
    }
    return BB_OK;
}

bb_status bb_surround(bb_search_state *state) {
    bb_subjects taken;
    bb_ellipse *bounds;
    BB_TRY(bb_take_batch(state, &taken));
    BB_NEW(state->search->arena, bounds, taken.count);
    for (size_t i = 0; i < taken.count; i++) {
        bounds[i] = ellipse_around(&state->kept.items[taken.items[i]], SURROUND_REACHES);
        const bb_outline outline = outline_of(&bounds[i], 8);
        bb_agenda_boost(&state->agenda, &outline);
        BB_TRY(describe_again(state, &bounds[i]));
    }
    return bb_look_within(state, bounds, taken.count);
}
