#include "photometric/prior.h"

enum { PROFILE_SAMPLES = 16 };
static const double WIDEST_PROFILE = 2.9; /* sigmas; a cubic cannot follow a longer tail, and the tail is faint */

/* A printer's reflectance is the pattern's to a power. These are the powers at which its unknown is 0 and 1. */
static const double POWERS[][2] = {[BB_POLARITY_DARK] = {1.3, 2.0}, [BB_POLARITY_LIGHT] = {1.5, 1.0}};

static const float USUAL_BLUR = 0.6F;      /* square pixels */
static const float GLOW_REACH = 8;         /* sigmas of the blur */
static const float USUAL_CAMERA = 0.45F;   /* the first tone term of an sRGB-like curve */
static const float USUAL_CONTRAST = 0.04F; /* variance of a blurred pattern */
static const float FIRST_MISFIT = 0.3F;    /* of that */
static const float APPEARANCE_DEVIATIONS[UNKNOWNS - BLUR_AT] = {1, 0.5F, 1, 0.3F, 0.15F, 0.02F};
static const double LINEAR_DEVIATION = 0.3; /* of the box's reach; only there to keep the equations regular */

/* The least-squares cubic in u through the ink of a printed blob. Equal steps of u are equal areas. */
static void fit_profile(const bb_board_info *board, double radius, double power, double cubic[3]) {
    double normal[9] = {0};
    cubic[0] = cubic[1] = cubic[2] = 0;
    for (int i = 0; i < PROFILE_SAMPLES; i++) {
        const double u = (i + 0.5) / PROFILE_SAMPLES, terms[3] = {u, u * u, u * u * u};
        const double profile = bb_blob_profile((1 - u) * radius * radius, board->cutoff);
        const double ink = board->polarity == BB_POLARITY_DARK ? 1 - pow(1 - profile, power) : pow(profile, power);
        for (int k = 0; k < 9; k++) {
            normal[k] += terms[k / 3] * terms[k % 3];
            cubic[k / 3] += terms[k / 3] * ink / 3;
        }
    }
    bb_cholesky(normal, 3);
    bb_solve(normal, 3, cubic);
}

static void set_profile(const bb_board *board, bb_fit *fit) {
    static _Thread_local struct {
        double cutoff, usual[3], heavier[3];
        bb_polarity polarity;
    } last; /* nearly every board has the same */
    fit->sign = -bb_board_sign(board);
    fit->discs = bb_board_has_discs(board);
    fit->radius = (float)fmin(board->info.cutoff, WIDEST_PROFILE);
    if (last.cutoff != board->info.cutoff || last.polarity != board->info.polarity) {
        fit_profile(&board->info, fit->radius, POWERS[board->info.polarity][0], last.usual);
        fit_profile(&board->info, fit->radius, POWERS[board->info.polarity][1], last.heavier);
        last.cutoff = board->info.cutoff, last.polarity = board->info.polarity;
    }
    for (int k = 0; k < 3; k++) {
        fit->profile[k] = (float)last.usual[k];
        fit->dot_gain[k] = (float)(last.heavier[k] - last.usual[k]);
    }
}

/* The variance that halving has added to a level, in its own pixels. */
static float level_blur(int shrink) { return LEVEL_BLUR * LEVEL_BLUR * (1 - 1 / (float)(shrink * shrink)); }

void bb_prior_set(const bb_pyramid *pyramid, const bb_effort *effort, const bb_alignment *alignment, bb_fit *fit) {
    set_profile(alignment->board, fit);
    const bb_appearance usual = {.blur = {USUAL_BLUR, 0, USUAL_BLUR}, .camera = fit->sign * USUAL_CAMERA};
    const bool known = alignment->appearance.blur[0] > 0;
    const bb_appearance *start = known ? &alignment->appearance : &usual;
    const int shrink = alignment->shrink;
    for (int k = 0; k < 3; k++) {
        fit->expected[BLUR_AT + k] = usual.blur[k];
        fit->unknowns[BLUR_AT + k] =
            known ? start->blur[k] / (float)(shrink * shrink) + (k == 1 ? 0 : level_blur(shrink)) : usual.blur[k];
    }
    fit->unknowns[PRINTER_AT] = alignment->appearance.printer;
    fit->unknowns[CAMERA_AT] = start->camera;
    fit->expected[CAMERA_AT] = usual.camera;
    fit->glow_decay = 1 / (GLOW_REACH * sqrtf((fit->unknowns[BLUR_AT] + fit->unknowns[BLUR_AT + 2]) / 2));
    for (int k = BLUR_AT; k < UNKNOWNS; k++)
        fit->stiffness[k] = (float)(1 / bb_square(APPEARANCE_DEVIATIONS[k - BLUR_AT]));

    /* The mirror pose curves the field by up to 2 reach^2 / focal length, so the prior must allow that much. */
    const float *m = fit->to_unit;
    const double reach = hypotf(hypotf(m[0], m[1]), hypotf(m[2], m[3])) / fabsf(m[0] * m[3] - m[1] * m[2]);
    const double focal = alignment->placement.camera ? bb_lens_focal(alignment->placement.camera)
                                                     : BB_MAX(pyramid->width, pyramid->height);
    const double curving = effort->suppleness * (1 + 50 * reach * shrink / focal);
    for (int k = 0; k < FIELD_SIZE; k++)
        fit->stiffness[k] = (float)(1 / bb_square(reach * (k % FIELD_TERMS < 3 ? LINEAR_DEVIATION : curving)));
    fit->contrast = USUAL_CONTRAST;
    fit->noise = FIRST_MISFIT * USUAL_CONTRAST;
    fit->rim_distrust = effort->rim_distrust;
    fit->steps = effort->steps;
    fit->tolerance = effort->tolerance;
}

bb_appearance bb_appearance_of(const bb_fit *fit, int shrink) {
    const float *blur = fit->unknowns + BLUR_AT, area = (float)(shrink * shrink);
    bb_appearance found = {.printer = fit->unknowns[PRINTER_AT], .camera = fit->unknowns[CAMERA_AT]};
    const float least = 0.2F;
    found.blur[0] = fmaxf((blur[0] - level_blur(shrink)) * area, least);
    found.blur[2] = fmaxf((blur[2] - level_blur(shrink)) * area, least);
    const double most_shear = sqrtf((found.blur[0] - least) * (found.blur[2] - least));
    found.blur[1] = (float)bb_clamp(blur[1] * area, -most_shear, most_shear);
    return found;
}
