/* Anchors are the known boards and the surveyed centres. This compares near pairs of them with what the pictures alone
 * give, finds those that are wrong, and gives the centres' boards their first poses. */
#include <stdio.h>
#include <string.h>

#include "base/sort.h"
#include "rig/information.h"
#include "rig/survey.h"
#include "rig/votes.h"

enum { NEIGHBOURS = 4, MOST_NAMED = 8, BYTES = BB_LAYOUT_WARNING_BYTES };
static const double POSE_GATE = 40, DISTANCE_GATE = 20; /* on squared distances whose means are 6 and 1 */
static const double SLACK_SHARE = 0.001,
                    SLACK_TURN = 0.1 * BB_DEGREE; /* that no layout's covariance is trusted below */
static const double MOST_MISPRINT = 0.15;         /* of the scale, as when a page is shrunk to fit */
static const double LEAST_HEIGHT = 0.02;          /* of a triangle of centres, over its base */
static const double MIRRORED = 0.05;              /* of that base: how far across its plane a centre may miss */

typedef struct {
    size_t index, pictured; /* among the verdicts, and in the pictured rig */
    bb_pose pose;
    double deviation; /* 0 unless it is a centre */
} anchor;

/* The second of two boards, in the first one's frame. */
typedef struct {
    bb_pose pose;
    double covariance[36];
} relation;

typedef struct {
    size_t a, b;
    relation given, pictured;
} pair;

typedef struct {
    const bb_rig *pictured, *known;
    anchor *anchors;
    pair *pairs;
    size_t count, pair_count;
} review;

/* Over both boards' steps. A member that is BB_NONE adds nothing. */
static bb_status add_covariance(const bb_rig *rig, const size_t members[2], double covariance[144]) {
    double own[36];
    if (bb_rig_has_variable(rig, members[0]) && bb_rig_has_variable(rig, members[1]))
        return bb_rig_joint_covariance(rig, (size_t[]){rig->variables[members[0]], rig->variables[members[1]]}, 2,
                                       covariance);
    for (size_t end = 0; end < 2; end++) {
        if (members[end] == BB_NONE)
            continue;
        BB_TRY(bb_rig_get_covariance(rig, members[end], own));
        for (size_t i = 0; i < 36; i++)
            covariance[78 * end + 12 * (i / 6) + i % 6] += own[i];
    }
    return BB_OK;
}

/* With d from a to b, the relation's step is Ra^T (dtb - dta + d x dra, drb - dra). */
static relation relate(const bb_pose *a, const bb_pose *b, const double covariance[144]) {
    const bb_pose back = bb_invert(a);
    relation made = {.pose = bb_compose(&back, b)};
    double d[3], steps[12][6], slopes[72];
    bb_subtract(b->t, a->t, d);
    for (int k = 0; k < 12; k++) {
        double own[6] = {0}, unit[3] = {0};
        own[k % 6] = k < 6 ? -1 : 1, unit[k % 3] = 1;
        if (k / 3 == 1)
            bb_cross(d, unit, own);
        bb_multiply(back.R, own, 3, 3, 1, steps[k]);
        bb_multiply(back.R, own + 3, 3, 3, 1, steps[k] + 3);
    }
    bb_transpose((double *)steps, 12, 6, slopes);
    bb_propagate(slopes, covariance, 12, made.covariance);
    return made;
}

static bb_status add_pair(review *r, size_t first, size_t second) {
    const anchor *a = &r->anchors[first], *b = &r->anchors[second];
    double given[144] = {0}, pictured[144] = {0};
    for (size_t i = 0; i < r->pair_count; i++)
        if (r->pairs[i].a == second && r->pairs[i].b == first)
            return BB_OK;
    if (r->known)
        BB_TRY(add_covariance(
            r->known, (size_t[]){a->deviation > 0 ? BB_NONE : a->index, b->deviation > 0 ? BB_NONE : b->index}, given));
    for (size_t k = 0; k < 3; k++)
        given[13 * k] += bb_square(a->deviation), given[78 + 13 * k] += bb_square(b->deviation);
    BB_TRY(add_covariance(r->pictured, (size_t[]){a->pictured, b->pictured}, pictured));
    const bb_rig_member *members = r->pictured->members;
    r->pairs[r->pair_count++] = (pair){first, second, relate(&a->pose, &b->pose, given),
                                       relate(&members[a->pictured].pose, &members[b->pictured].pose, pictured)};
    return BB_OK;
}

static bb_status pair_neighbours(bb_arena *arena, review *r) {
    double *distances, gap[3];
    BB_NEW(arena, r->pairs, NEIGHBOURS * r->count);
    BB_NEW(arena, distances, r->count);
    for (size_t a = 0; a < r->count; a++) {
        for (size_t b = 0; b < r->count; b++) {
            bb_subtract(r->pictured->members[r->anchors[a].pictured].pose.t,
                        r->pictured->members[r->anchors[b].pictured].pose.t, gap);
            distances[b] = a == b ? INFINITY : bb_norm(gap);
        }
        for (size_t taken = 0; taken < BB_MIN(r->count - 1, (size_t)NEIGHBOURS); taken++) {
            size_t nearest = 0;
            for (size_t b = 0; b < r->count; b++)
                nearest = distances[b] < distances[nearest] ? b : nearest;
            distances[nearest] = INFINITY;
            BB_TRY(add_pair(r, a, nearest));
        }
    }
    return BB_OK;
}

static double variance_along(const relation *own) {
    double sum = 0;
    for (int i = 0; i < 9; i++)
        sum += own->pose.t[i / 3] * own->covariance[6 * (i / 3) + i % 3] * own->pose.t[i % 3];
    return sum / (bb_dot(own->pose.t, own->pose.t) + 1e-300);
}

/* As a share of its gate. A centre has no axes, so only its distances count. */
static double misfit_of(const review *r, const pair *own, double scale, double step[6]) {
    const double length = bb_norm(own->pictured.pose.t);
    bb_pose pictured = own->pictured.pose;
    double covariance[36];
    if (r->anchors[own->a].deviation > 0 || r->anchors[own->b].deviation > 0) {
        memset(step, 0, 6 * sizeof *step);
        step[0] = scale * length - bb_norm(own->given.pose.t);
        return bb_square(step[0]) / DISTANCE_GATE /
               (variance_along(&own->given) + variance_along(&own->pictured) + bb_square(SLACK_SHARE * length));
    }
    for (int k = 0; k < 3; k++)
        pictured.t[k] *= scale;
    for (int i = 0; i < 36; i++)
        covariance[i] = own->given.covariance[i] + own->pictured.covariance[i] +
                        (i % 7 ? 0 : bb_square(i < 18 ? SLACK_SHARE * length + 0.1 : SLACK_TURN));
    bb_pose_step(&own->given.pose, &pictured, step);
    return bb_squared_distance(covariance, step) / POSE_GATE;
}

/* The prints' stated size stands, unless another mends most pairs. */
static bb_status choose_scale(bb_arena *arena, const review *r, double *scale) {
    double *ratios, step[6], gain = 0;
    BB_NEW(arena, ratios, r->pair_count);
    for (size_t i = 0; i < r->pair_count; i++)
        ratios[i] = bb_norm(r->pairs[i].given.pose.t) / (bb_norm(r->pairs[i].pictured.pose.t) + 1e-9);
    const double median = bb_median(ratios, r->pair_count);
    BB_REQUIRE(
        r->known || fabs(median - 1) < 2 * MOST_MISPRINT,
        "the surveyed centres are %.4g times as far apart as in the pictures: check their unit, and the boards' size",
        median);
    for (size_t i = 0; i < r->pair_count; i++)
        gain += (misfit_of(r, &r->pairs[i], median, step) < 1) - (misfit_of(r, &r->pairs[i], 1, step) < 1);
    *scale = 2 * gain > (double)r->pair_count && fabs(median - 1) < MOST_MISPRINT ? median : 1;
    return BB_OK;
}

static const char *name_of(const review *r, size_t index) {
    return r->pictured->members[r->anchors[index].pictured].board;
}

static void describe_pair(const review *r, const bb_ballot *ballot, double scale, char text[BYTES / 2]) {
    const pair *own = r->pairs;
    double step[6];
    while (own->a != ballot->a || own->b != ballot->b)
        own++;
    misfit_of(r, own, scale, step);
    snprintf(text, BYTES / 2, "%.1f mm and %.2f degrees", bb_norm(step), bb_norm(step + 3) / BB_DEGREE);
}

/* Without a majority nothing says which are wrong, and they all stay. */
static void conclude(const review *r, const bb_voter *voters, const bb_ballot *worst, double scale,
                     bb_anchor_verdict *verdicts, char text[BYTES]) {
    char names[BYTES / 2] = "", gap[BYTES / 2];
    double largest = 0;
    size_t wrong = 0;
    for (size_t i = 0; i < r->count; i++)
        largest = fmax(largest, voters[i].group_weight);
    for (size_t i = 0; i < r->count && 2 * largest > (double)r->count; i++) {
        if (!voters[voters[i].group].lost)
            continue;
        verdicts[r->anchors[i].index].is_wrong = true;
        if (wrong++ < MOST_NAMED)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s\"%s\"", wrong > 1 ? ", " : "",
                     name_of(r, i));
    }
    describe_pair(r, worst, scale, gap);
    if (wrong)
        snprintf(text, BYTES,
                 "the pictures and the other known boards contradict the known place of %s%s, by up to %.100s. "
                 "Has it moved, or was it measured wrongly? The rig has it where the pictures do",
                 names, wrong > MOST_NAMED ? " and more" : "", gap);
    else
        snprintf(text, BYTES,
                 "the known places of \"%.100s\" and \"%.100s\" differ from the pictures by %.100s, and no majority "
                 "says which is "
                 "right, so the rig may be bent. Check them and their units, or give a larger tolerance",
                 name_of(r, worst->a), name_of(r, worst->b), gap);
}

static bb_status vote(bb_arena *arena, const review *r, bb_anchor_verdict *verdicts, char text[BYTES]) {
    bb_ballot *ballots;
    bb_voter *voters;
    double scale, step[6];
    BB_NEW(arena, ballots, r->pair_count);
    BB_NEW(arena, voters, r->count);
    BB_TRY(choose_scale(arena, r, &scale));
    for (size_t i = 0; i < r->count; i++)
        voters[i].weight = 1;
    for (size_t i = 0; i < r->pair_count; i++) {
        const double misfit = misfit_of(r, &r->pairs[i], scale, step);
        ballots[i] = (bb_ballot){r->pairs[i].a, r->pairs[i].b, 1, misfit > 1, misfit};
    }
    BB_TRY(bb_count_votes(arena, ballots, r->pair_count, voters, r->count));
    for (size_t i = 0; i < r->count; i++)
        if (voters[i].lost)
            voters[voters[i].group].lost = voters[i].lost;
    if (bb_disagrees(&ballots[r->pair_count - 1]))
        conclude(r, voters, &ballots[r->pair_count - 1], scale, verdicts, text);
    return BB_OK;
}

static bb_pose frame_of_triangle(const double (*points)[3], const size_t corners[3]) {
    double axes[3][3], side[3];
    bb_pose frame;
    bb_subtract(points[corners[1]], points[corners[0]], axes[0]),
        bb_subtract(points[corners[2]], points[corners[0]], side);
    bb_cross(axes[0], side, axes[2]), bb_cross(axes[2], axes[0], axes[1]);
    for (int i = 0; i < 9; i++)
        frame.R[i] = axes[i % 3][i / 3] / bb_norm(axes[i % 3]), frame.t[i / 3] = points[corners[0]][i / 3];
    return frame;
}

static bb_status start_centres(bb_arena *arena, const review *r, bb_anchor_verdict *verdicts) {
    double(*given)[3], (*pictured)[3];
    size_t count = 0, corners[3];
    BB_NEW(arena, given, r->count);
    BB_NEW(arena, pictured, r->count);
    for (const anchor *own = r->anchors; own != r->anchors + r->count; own++) {
        memcpy(given[count], own->pose.t, sizeof *given);
        memcpy(pictured[count], r->pictured->members[own->pictured].pose.t, sizeof *pictured);
        count += !verdicts[own->index].is_wrong;
    }
    if (bb_widest_triangle((const double(*)[3])pictured, count, corners) < LEAST_HEIGHT)
        return BB_OK;
    const bb_pose to = frame_of_triangle((const double(*)[3])given, corners),
                  from = frame_of_triangle((const double(*)[3])pictured, corners), back = bb_invert(&from);
    const bb_pose motion = bb_compose(&to, &back);
    for (const anchor *own = r->anchors; own != r->anchors + r->count && bb_is_rigid(&motion); own++) {
        bb_anchor_verdict *verdict = &verdicts[own->index];
        double miss[3], reach[3];
        verdict->start = bb_compose(&motion, &r->pictured->members[own->pictured].pose), verdict->has_start = true;
        bb_subtract(verdict->start.t, own->pose.t, miss), bb_subtract(given[corners[0]], given[corners[1]], reach);
        BB_REQUIRE(verdict->is_wrong || r->known ||
                       fabs(bb_dot(miss, (double[]){to.R[2], to.R[5], to.R[8]})) <
                           MIRRORED * bb_norm(reach) + 6 * own->deviation,
                   "no turn of the map puts \"%s\" at its surveyed centre: are x and y swapped, which mirrors it?",
                   r->pictured->members[own->pictured].board);
    }
    return BB_OK;
}

bb_status bb_judge_anchors(bb_arena *arena, const bb_rig *pictured, bb_layout_request *request,
                           bb_layout_report *report) {
    review r = {.pictured = pictured, .known = request->options.known};
    const size_t members = r.known ? r.known->count : 0;
    BB_NEW(arena, r.anchors, members + request->centre_count);
    for (size_t i = 0; i < members + request->centre_count; i++) {
        anchor *own = &r.anchors[r.count];
        if (i < members) {
            *own = (anchor){i, bb_names_find(&pictured->names, r.known->members[i].board), r.known->members[i].pose, 0};
        } else {
            const bb_surveyed_centre *centre = &request->centres[i - members];
            *own = (anchor){i, bb_names_find(&pictured->names, centre->board), BB_IDENTITY_POSE, centre->deviation};
            memcpy(own->pose.t, centre->mm, sizeof centre->mm);
        }
        r.count += own->pictured < pictured->count;
    }
    if (r.count < 2)
        return BB_OK;
    BB_TRY(pair_neighbours(arena, &r));
    BB_TRY(vote(arena, &r, request->verdicts, report->warnings[BB_OF_ANCHORS]));
    return start_centres(arena, &r, request->verdicts);
}
