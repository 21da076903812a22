#include "bundle/fine_shape.h"

#include <string.h>

#include "base/sort.h"
#include "bundle/normal_points.h"
#include "geometry/centre_errors.h"

/* The solver's time grows with the blobs that are free, and as the square of the views that inform them. */
enum { MOST_RELIEFS = 64, MOST_OFFSET_PRINTS = 8, MOST_OFFSETS = 600, KEY_VIEWS = 60, LEAST_KEY_VIEWS = 12 };
enum { LEAST_VIEWS = 3, TURN_PASSES = 3 };
static const double RELIEF_DECAY = 0.6;     /* of its deviation, from one degree to the next */
static const double LEAST_DEVIATION = 1e-3; /* mm, to start from */

/* The cost's slope and curvature by one unknown, as if the others stayed. */
typedef struct {
    double slope, curvature;
} score;

/* Adds a view's scores, by each blob's three offsets or else by the relief's and the creep's terms. */
static void add_scores(const bb_bundle_view *view, bool by_blob, double sign, score *scores) {
    const bb_board_info *board = &view->print->unknowns.board->info;
    bb_projection projection;
    bb_projection_open(&view->centres, &projection);
    for (size_t i = 0; i < view->count; i++) {
        const bb_pair *centre = &view->measured[i];
        const double weight = sign * view->centres.residual.share * bb_centre_weight(view, i);
        double miss[2], slopes[2][3], polynomials[BB_POLYNOMIALS];
        score own[3];
        if (!bb_projection_miss(&projection, centre, NULL, miss, slopes))
            continue;
        bb_pair_whiten(centre, &miss[0], &miss[1]);
        for (int k = 0; k < 3; k++) {
            bb_pair_whiten(centre, &slopes[0][k], &slopes[1][k]);
            own[k] = (score){weight * (slopes[0][k] * miss[0] + slopes[1][k] * miss[1]),
                             weight * (bb_square(slopes[0][k]) + bb_square(slopes[1][k]))};
        }
        if (!by_blob)
            bb_relief_at((double[]){board->width / 2, board->height / 2}, centre->board, polynomials);
        for (int k = 0; k < (by_blob ? 3 : 2 * BB_CREEP_TERMS + BB_RELIEF_TERMS); k++) {
            const int axis = by_blob ? k : BB_MIN(k / BB_CREEP_TERMS, 2);
            const double mode =
                by_blob ? 1 : polynomials[k - axis * BB_CREEP_TERMS + (axis < 2 ? BB_FIRST_CREEP : BB_FIRST_RELIEF)];
            score *sum = &scores[by_blob ? 3 * centre->blob + k : (size_t)k];
            sum->slope += mode * own[axis].slope, sum->curvature += mode * mode * own[axis].curvature;
        }
    }
}

/* Whether so many scores, `stride` apart, explain more than chance would. It also estimates their unknowns' deviation.
 */
static bool is_significant(const score *scores, size_t count, size_t stride, double *deviation) {
    double gain = 0, curvature = 1e-30, freedoms = 1e-30;
    for (const score *s = scores; s < scores + count * stride; s += stride)
        if (s->curvature > 0)
            gain += bb_square(s->slope) / s->curvature, curvature += s->curvature, freedoms++;
    *deviation = sqrt(fmax(gain - freedoms, 0) / curvature) + LEAST_DEVIATION;
    return gain > 1.25 * freedoms + 6 * sqrt(freedoms);
}

static bool may_be_fine(const bb_bundle_print *print) {
    return !print->is_known && print->tolerance > 0 && print->view_count >= LEAST_VIEWS;
}

bb_status bb_free_reliefs(bb_bundle *b, bool *any) {
    *any = false;
    bb_measure_misses(b);
    for (bb_bundle_print *print = b->prints; print != b->prints + b->print_count && b->print_count <= MOST_RELIEFS;
         print++) {
        score scores[2 * BB_CREEP_TERMS + BB_RELIEF_TERMS] = {{0, 0}};
        double deviations[3];
        for (size_t i = 0; i < print->view_count && may_be_fine(print); i++)
            add_scores(&b->views[print->views[i]], false, 1, scores);
        for (size_t axis = 0; axis < 3; axis++)
            print->fits_relief |= is_significant(scores + axis * BB_CREEP_TERMS,
                                                 axis < 2 ? BB_CREEP_TERMS : BB_RELIEF_TERMS, 1, &deviations[axis]);
        if (!print->fits_relief)
            continue;
        *any = print->unknowns.has_relief = true;
        for (int k = 0; k < 2 * BB_CREEP_TERMS; k++)
            print->unknowns.creep.deviations[k] = 2 * deviations[k / BB_CREEP_TERMS];
        for (int degree = 3, k = 0; degree <= BB_RELIEF_DEGREE; degree++)
            for (int y = 0; y <= degree; y++)
                print->unknowns.relief.deviations[k++] = 4 * deviations[2] * pow(RELIEF_DECAY, degree - 3);
    }
    return BB_OK;
}

/* Evenly along the views, by their weights. */
static void choose_key_views(bb_bundle *b, const bb_bundle_print *print) {
    const double wanted = fmax(KEY_VIEWS / sqrt((double)b->print_count), LEAST_KEY_VIEWS);
    double total = 0, sum = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < print->view_count; i++) {
            bb_bundle_view *view = &b->views[print->views[i]];
            const double weight = view->centres.residual.share * (double)view->count * view->centres.radius;
            if (pass == 0) {
                total += weight;
                continue;
            }
            view->is_key = (double)print->view_count <= wanted ||
                           floor((sum + weight) * wanted / total) > floor(sum * wanted / total);
            sum += weight;
        }
    }
}

/* Those of the blobs that were measured best. */
static bb_status free_offsets(bb_arena *arena, const score *scores, const double deviations[3],
                              bb_print_unknowns *print) {
    const size_t blobs = print->board->info.blob_count;
    size_t *order;
    uint64_t *keys;
    bb_variable *variables;
    BB_NEW(arena, order, blobs);
    BB_NEW(arena, keys, blobs);
    BB_NEW(arena, print->offsets, blobs);
    BB_NEW(arena, variables, MOST_OFFSETS);
    for (size_t blob = 0; blob < blobs; blob++)
        order[blob] = blob, keys[blob] = bb_descending_key((float)scores[3 * blob].curvature);
    BB_TRY(bb_sort_by_key(order, blobs, sizeof *order, keys));
    for (size_t i = 0; i < BB_MIN(blobs, (size_t)MOST_OFFSETS) && scores[3 * order[i]].curvature > 0; i++) {
        variables[i] = bb_numbers_variable(3, fmax(deviations[0], deviations[1]), BB_STAGE_FIRST);
        variables[i].deviations[2] = deviations[2];
        print->offsets[order[i]] = &variables[i];
    }
    return BB_OK;
}

bb_status bb_free_offsets(bb_bundle *b, bool *any) {
    *any = false;
    bb_measure_misses(b);
    for (bb_bundle_print *print = b->prints;
         print != b->prints + b->print_count && b->print_count <= MOST_OFFSET_PRINTS; print++) {
        const size_t blobs = print->unknowns.board->info.blob_count;
        score *scores;
        double deviations[3];
        BB_NEW(b->arena, scores, 3 * blobs);
        for (size_t i = 0; i < print->view_count && may_be_fine(print); i++)
            add_scores(&b->views[print->views[i]], true, 1, scores);
        for (int axis = 0; axis < 3; axis++)
            print->fits_offsets |= is_significant(scores + axis, blobs, 3, &deviations[axis]);
        if (!print->fits_offsets)
            continue;
        *any = true;
        choose_key_views(b, print);
        BB_TRY(free_offsets(b->arena, scores, deviations, &print->unknowns));
    }
    return BB_OK;
}

/* The views of one station, which all show one symmetric print. */
typedef struct {
    bb_bundle_view *views;
    size_t count;
} lone_views;

/* The count is 0 unless this view is the first of such a station's. */
static lone_views lone_views_from(const bb_bundle *b, size_t first) {
    lone_views lone = {&b->views[first], 0};
    if (first > 0 && bb_station_of(lone.views - 1) == bb_station_of(lone.views))
        return lone;
    for (; first + lone.count < b->view_count && bb_station_of(&lone.views[lone.count]) == bb_station_of(lone.views);
         lone.count++)
        if (lone.views[lone.count].print != lone.views->print)
            return (lone_views){lone.views, 0};
    return lone;
}

static void turn_views(lone_views lone, int turns) {
    const bb_bundle_print *print = lone.views->print;
    const bb_pose turn = bb_symmetry_turn(&print->symmetry, turns), *place = &print->unknowns.place->value.pose;
    const bb_pose turned = bb_compose(place, &turn), back = bb_invert(&turned), change = bb_compose(place, &back);
    bb_pose *station = &bb_station_of(lone.views)->value.pose;
    *station = bb_compose(station, &change);
    for (bb_bundle_view *view = lone.views; view != lone.views + lone.count; view++)
        bb_turn_centres(&print->unknowns.board->info, &turn, view->measured, &view->count);
}

/* The axes that a shape is sought along. One view cannot tell a blob's height from a shift along the paper. */
typedef struct {
    int first, end;
} axes;

/* By how much more than chance these scores, with any `more`, lower the cost. */
static double explained(const score *scores, const score *more, size_t blobs, axes along) {
    double sum = 0;
    for (size_t blob = 0; blob < blobs; blob++) {
        for (size_t k = 3 * blob + along.first; k < 3 * blob + along.end; k++) {
            const double curvature = scores[k].curvature + (more ? more[k].curvature : 0);
            if (curvature > 1e-9)
                sum += bb_square(scores[k].slope + (more ? more[k].slope : 0)) / curvature - 1;
        }
    }
    return sum;
}

/* Tries each turn against the other views' scores, and stays in the one whose residuals those foretell best. */
static int choose_turn(lone_views lone, axes along, const score *others, score *own) {
    const bb_bundle_print *print = lone.views->print;
    const size_t blobs = print->unknowns.board->info.blob_count;
    double most = -INFINITY;
    int best = 0;
    for (int turn = 0; turn < print->symmetry.turns; turn++) {
        memset(own, 0, 3 * blobs * sizeof *own);
        for (size_t i = 0; i < lone.count; i++)
            add_scores(&lone.views[i], true, 1, own);
        const double agreement = explained(others, own, blobs, along);
        best = agreement > most + 1e-6 ? turn : best, most = fmax(agreement, most);
        turn_views(lone, 1);
    }
    turn_views(lone, best);
    return best;
}

/* Returns what the views then explain together. `scores` has room for twice the print's. */
static double agree_along(bb_bundle *b, const bb_bundle_print *print, axes along, score *scores, bool *any) {
    const size_t blobs = print->unknowns.board->info.blob_count;
    memset(scores, 0, 3 * blobs * sizeof *scores);
    for (int pass = 0; pass < TURN_PASSES; pass++) {
        for (size_t i = 0; i < print->view_count; i++) {
            const lone_views lone = lone_views_from(b, print->views[i]);
            for (size_t k = 0; k < lone.count && pass > 0; k++)
                add_scores(&lone.views[k], true, -1, scores);
            *any |= lone.count && choose_turn(lone, along, scores, scores + 3 * blobs) > 0;
            for (size_t k = 0; k < lone.count; k++)
                add_scores(&lone.views[k], true, 1, scores);
        }
    }
    return explained(scores, NULL, blobs, along);
}

static bb_status agree_on_turns(bb_bundle *b, const bb_bundle_print *print, bool *any) {
    static const axes PAPER = {0, 2}, HEIGHT = {2, 3};
    score *scores;
    BB_NEW(b->arena, scores, 6 * print->unknowns.board->info.blob_count);
    const double by_shifts = agree_along(b, print, PAPER, scores, any);
    if (agree_along(b, print, HEIGHT, scores, any) < by_shifts)
        agree_along(b, print, PAPER, scores, any);
    return BB_OK;
}

bb_status bb_agree_on_turns(bb_bundle *b, bool *any) {
    *any = false;
    bb_measure_misses(b);
    for (const bb_bundle_print *print = b->prints; print != b->prints + b->print_count; print++)
        if (print->symmetry.turns > 1 && may_be_fine(print))
            BB_TRY(agree_on_turns(b, print, any));
    return BB_OK;
}

static void copy_scaled(double *to, const double *from, size_t count, double scale) {
    for (size_t k = 0; k < count; k++)
        to[k] = scale * from[k];
}

bb_status bb_shape_of_print(bb_arena *arena, const bb_print_unknowns *print, bb_shape *shape) {
    const bb_board_info *board = &print->board->info;
    double(*offsets)[3] = NULL;
    if (print->offsets)
        BB_NEW(arena, offsets, board->blob_count);
    *shape = (bb_shape){.is_surveyed = true,
                        .half = {board->width / 2, board->height / 2},
                        .has_relief = print->has_relief,
                        .offsets = (const double(*)[3])offsets};
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        shape->terms[k] = print->printer->value.numbers[k] + print->own->value.numbers[k];
    copy_scaled(shape->relief, print->relief.value.numbers, BB_LENGTH(shape->relief), bb_print_scale(print));
    copy_scaled(shape->creep, print->creep.value.numbers, BB_LENGTH(shape->creep), bb_print_scale(print));
    for (size_t blob = 0; offsets && blob < board->blob_count; blob++)
        if (print->offsets[blob])
            copy_scaled(offsets[blob], print->offsets[blob]->value.numbers, 3, bb_print_scale(print));
    return BB_OK;
}

bb_status bb_adopt_shape(bb_arena *arena, const bb_shape *shape, bb_bundle_print *print) {
    bb_print_unknowns *own = &print->unknowns;
    own->has_relief = shape->has_relief;
    copy_scaled(own->relief.value.numbers, shape->relief, BB_LENGTH(shape->relief), 1 / bb_print_scale(own));
    copy_scaled(own->creep.value.numbers, shape->creep, BB_LENGTH(shape->creep), 1 / bb_print_scale(own));
    if (shape->offsets)
        BB_NEW(arena, own->offsets, own->board->info.blob_count);
    for (size_t blob = 0; shape->offsets && blob < own->board->info.blob_count; blob++) {
        if (bb_norm(shape->offsets[blob]) == 0)
            continue;
        BB_NEW(arena, own->offsets[blob], 1);
        *own->offsets[blob] = bb_numbers_variable(3, 0, BB_STAGE_FIRST);
        copy_scaled(own->offsets[blob]->value.numbers, shape->offsets[blob], 3, 1 / bb_print_scale(own));
    }
    return BB_OK;
}
