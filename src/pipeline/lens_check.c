/* Each fault is one number, which all the boards share. It is undone on their centres, and they are fitted as flat. */
#include "pipeline/lens_check.h"

#include <stdio.h>

#include "bundle/lens_faults.h"
#include "pipeline/estimates.h"

enum { MOST_BOARDS = 5, LEAST_CENTRES = 16, MOST_CENTRES = 40, ROUNDS = 4, LONGEST_WAIT = 64, SHEAR = 2 };
/* A fault's size is the log of a factor. A print's stretch and a rolling shutter strain a board by the last of these.
 */
static const double LEAST_SIZE = 0.05, MOST_SIZE = 0.7, USUAL_STRAIN = 0.025;
static const double INDEX_LEEWAY = 0.08;
static const double EXPLAINED = 0.2; /* the share of the flat boards' cost that may be left */
static const double DECISIVE =
    15; /* variances, by which it must beat the innocent boards, beyond their bows' freedoms */

typedef struct {
    bb_pair centres[MOST_CENTRES];
    size_t count;
    bb_placement branches[2];
} sample;

typedef struct {
    const bb_camera *camera;
    sample boards[MOST_BOARDS];
    size_t count;
} frame;

typedef struct {
    bb_lens_fault fault;
    int axis; /* of a stretch, or SHEAR */
    double size, cost;
    bool is_centred; /* whether a stretch keeps the principal point in place, or else the first pixel */
} suspect;

/* Where the given camera would have put a pixel. */
static bool undo(const bb_camera *camera, const suspect *s, double pixel[2]) {
    const double factor = exp(-s->size), offset[2] = {pixel[0] - camera->cx, pixel[1] - camera->cy};
    const double squared = (bb_square(offset[0]) + bb_square(offset[1])) / bb_square(bb_lens_focal(camera));
    double ray[3];
    if (s->axis == SHEAR) {
        pixel[0] -= s->size * offset[1];
    } else if (s->fault == BB_FAULT_STRETCH) {
        pixel[s->axis] += (factor - 1) * (s->is_centred ? offset : pixel)[s->axis];
    } else if (s->fault == BB_FAULT_FLAT_PORT) { /* Snell's law */
        if (!bb_lens_unproject(camera, pixel, ray))
            return false;
        const double scale = factor / bb_norm(ray), x = scale * ray[0], y = scale * ray[1];
        return x * x + y * y < 1 && bb_lens_project(camera, (double[]){x, y, sqrt(1 - x * x - y * y)}, pixel);
    } else {
        const double scale = s->fault == BB_FAULT_ZOOM ? factor : exp(-s->size * squared);
        pixel[0] = camera->cx + scale * offset[0], pixel[1] = camera->cy + scale * offset[1];
    }
    return true;
}

static double spread_of(const bb_pair *centres, size_t count) {
    double squares = 0;
    for (size_t i = 0; i < 2 * count; i++)
        squares += bb_square(centres[i / 2].pixel[i % 2] - centres[0].pixel[i % 2]);
    return squares;
}

/* The errors shrink with the picture. */
static double cost_of(const frame *f, const suspect *s, bb_model model) {
    double cost = 0;
    for (const sample *board = f->boards; board != f->boards + f->count; board++) {
        bb_pair undone[MOST_CENTRES];
        double least = INFINITY;
        for (size_t i = 0; i < board->count; i++) {
            undone[i] = board->centres[i];
            if (!undo(f->camera, s, undone[i].pixel))
                return INFINITY;
        }
        const bb_problem problem = bb_pairs_problem(undone, board->count);
        for (int branch = 0; branch < 2; branch++) {
            bb_placement start = board->branches[branch];
            start.model = model;
            least = fmin(least, bb_refine(&problem, &start).cost);
        }
        cost += least * spread_of(board->centres, board->count) / spread_of(undone, board->count);
    }
    return cost;
}

/* By parabolas through three sizes. It gives up once the cost cannot come below `hopeless`. */
static void fit_size(const frame *f, double most, double hopeless, suspect *s) {
    const double nudge = most / 25;
    for (int round = 0; round < ROUNDS; round++) {
        suspect below = *s, above = *s, next = *s;
        below.size -= nudge, above.size += nudge;
        const double low = cost_of(f, &below, BB_MODEL_FLAT), high = cost_of(f, &above, BB_MODEL_FLAT);
        const double slope = (high - low) / (2 * nudge), curvature = (high + low - 2 * s->cost) / bb_square(nudge);
        if (!isfinite(slope) || (curvature > 0 && s->cost - slope * slope / curvature > hopeless))
            return;
        const double step = bb_clamp(-slope / fmax(curvature, 1e-9), -most / 3, most / 3);
        next.size = bb_clamp(s->size + step, -most, most), next.cost = cost_of(f, &next, BB_MODEL_FLAT);
        if (!(next.cost < s->cost))
            return;
        *s = next;
        if (fabs(step) < nudge / 10)
            return;
    }
}

/* With a right camera, and each board bowed and strained in its own way. */
static double innocent_cost(const frame *f) {
    const suspect none = {0};
    double cost = 0;
    for (size_t board = 0; board < f->count; board++) {
        frame one = {f->camera, {f->boards[board]}, 1};
        const double unstrained = cost_of(&one, &none, BB_MODEL_BOWED);
        for (int round = 0; round < ROUNDS; round++) {
            suspect strain = {BB_FAULT_STRETCH, round % 2 ? SHEAR : 1, 0, cost_of(&one, &none, BB_MODEL_FLAT), true};
            fit_size(&one, USUAL_STRAIN / 2, INFINITY, &strain);
            for (size_t i = 0; i < one.boards[0].count; i++)
                undo(f->camera, &strain, one.boards[0].centres[i].pixel);
        }
        cost += fmin(unstrained, fmin(cost_of(&one, &none, BB_MODEL_FLAT), cost_of(&one, &none, BB_MODEL_BOWED)));
    }
    return cost;
}

static void add_sample(const bb_finding *finding, frame *f) {
    sample *own = &f->boards[f->count++];
    own->count = BB_MIN(finding->point_count, (size_t)MOST_CENTRES);
    for (size_t i = 0; i < own->count; i++)
        own->centres[i] = finding->points[i * finding->point_count / own->count];
    own->branches[0] = *bb_finding_placement(finding);
    own->branches[0].bow[0] = own->branches[0].bow[1] = own->branches[0].bow[2] = 0;
    own->branches[1] = bb_placement_mirrored(&own->branches[0], (double[]){0, 0});
}

/* The boards with the most centres, bent or not. Returns whether any of them is. */
static bool choose_boards(bb_findings findings, frame *f) {
    const bb_finding *last = NULL;
    bool is_bent = false;
    while (f->count < MOST_BOARDS) {
        const bb_finding *best = NULL;
        for (const bb_finding *each = findings.items; each != findings.items + findings.count; each++)
            if ((!last || each->point_count < last->point_count ||
                 (each->point_count == last->point_count && each > last)) &&
                (!best || each->point_count > best->point_count))
                best = each;
        if (!best || best->point_count < LEAST_CENTRES)
            break;
        const bool is_aligned = best->misfit > 0; /* a board that fits no alignment stands on its keypoints alone */
        is_bent |= !is_aligned || bb_looks_bent(&best->branches.best) || best->branches.misfit > BB_STRAINED_COST;
        add_sample(last = best, f);
    }
    return is_bent;
}

static void tell(const frame *f, const suspect *s, char text[BB_WARNING_BYTES]) {
    const double *pixel = f->boards[0].centres[0].pixel,
                 radius = hypot(pixel[0] - f->camera->cx, pixel[1] - f->camera->cy);
    const double amount = s->fault == BB_FAULT_DISTORTION
                              ? s->size * radius * bb_square(radius / bb_lens_focal(f->camera))
                              : exp(s->axis ? -s->size : s->size);
    char cause[BB_WARNING_BYTES / 2];
    bb_describe_lens_fault(f->camera, s->fault, amount, cause, sizeof cause);
    snprintf(text, BB_WARNING_BYTES, "the boards do not fit the camera, so their poses are wrong. Most likely, %s",
             cause);
}

void bb_check_lens(const bb_search *search, const bb_camera *camera, bb_lens_checks *checks) {
    frame f = {.camera = camera};
    if (!choose_boards(*search->findings, &f) || checks->waited++ < checks->wait)
        return;
    *checks = (bb_lens_checks){.wait = BB_MIN(2 * checks->wait + 1, LONGEST_WAIT)};
    suspect suspects[] = {{.fault = BB_FAULT_ZOOM},
                          {.fault = BB_FAULT_STRETCH},
                          {.fault = BB_FAULT_STRETCH, .axis = 1},
                          {.fault = BB_FAULT_STRETCH, .is_centred = true},
                          {.fault = BB_FAULT_STRETCH, .axis = 1, .is_centred = true},
                          {.fault = BB_FAULT_FLAT_PORT},
                          {.fault = BB_FAULT_DISTORTION}};
    const double flat = cost_of(&f, suspects, BB_MODEL_FLAT), bowed = cost_of(&f, suspects, BB_MODEL_BOWED);
    const suspect *best = NULL;
    double freedoms = 0;
    for (size_t i = 0; i < f.count; i++)
        freedoms += 2 * (double)f.boards[i].count - BB_MODEL_FLAT;
    for (suspect *s = suspects; s != suspects + BB_LENGTH(suspects); s++) {
        s->cost = flat;
        fit_size(&f, MOST_SIZE, bowed + flat / 2, s);
        const bool is_possible = s->fault != BB_FAULT_FLAT_PORT || fabs(exp(s->size) - BB_WATER_INDEX) < INDEX_LEEWAY;
        if (is_possible && (!best || s->cost < best->cost))
            best = s;
    }
    const double variance = fmax(best->cost / freedoms, 1);
    if (fabs(best->size) > LEAST_SIZE && best->cost < fmin(EXPLAINED * flat, bowed) &&
        (innocent_cost(&f) - best->cost) / variance + 3 * (double)f.count > DECISIVE)
        tell(&f, best, search->warnings->texts[BB_WARN_OF_LENS]);
}
