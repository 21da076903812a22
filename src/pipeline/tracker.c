/* Video: each known board is compared with the pixels where its motion predicts it, which needs no scale space and no
 * network. New boards are sought in one band of rows a frame, so that no frame pays for the whole search. Only the
 * first frame, and a few after a board is lost, are searched whole. */
#include <stdlib.h>

#include "pipeline/frame.h"
#include "search/search.h"
#include "search/tuning.h"
#include "search/verify.h"

enum { BANDS = 5, ALARM = 3 };        /* the latter in frames that are searched whole */
static const double STEADY_ERROR = 3; /* pixels */

/* Frames of a still scene err alike, so their evidence on the mirror pose must not simply add up. With this share
 * carried over, it at most triples, and a clear view still settles the next few unclear ones. */
static const double CARRIED_MARGIN = 0.65, MOST_LEAN = 60;

typedef struct {
    size_t board;
    bb_placement placement, predicted;
    bb_appearance appearance;
    double lean;
    double velocity[3], swerve[3]; /* the change in its position since the last frame, and the change in that; mm */
    bool steady; /* in plain view and where it was predicted, so the coarse comparison can be skipped */
} track;

struct bb_tracker {
    bb_detector *detector; /* its turn guards the rest */
    bb_camera lens;
    const bb_camera *camera; /* `lens`, or NULL */
    track *tracks;
    size_t count;
    int band;            /* the next to be searched */
    int frames_of_alarm; /* left */
};

static bb_status list_hypotheses(const bb_tracker *tracker, const bb_search *search, bb_view view, bool steady,
                                 bb_hypothesis **listed, size_t *count) {
    for (const track *known = tracker->tracks; known != tracker->tracks + tracker->count; known++) {
        if (known->steady != steady)
            continue;
        const bb_board *board = search->gallery->boards[known->board];
        BB_NEW(search->arena, listed[*count], 1);
        *listed[(*count)++] =
            (bb_hypothesis){.board = known->board,
                            .odds = TRACKED_ODDS,
                            .comparison = {.board = board,
                                           .placement = bb_placement_in_view(known->predicted, view, search->camera),
                                           .box = bb_whole_board(board),
                                           .appearance = known->appearance},
                            .lean = known->lean};
    }
    return BB_OK;
}

static bb_status follow(const bb_tracker *tracker, const bb_search *search, bb_view view) {
    bb_hypothesis **hypotheses;
    size_t count = 0;
    BB_NEW(search->arena, hypotheses, tracker->count);
    BB_TRY(list_hypotheses(tracker, search, view, true, hypotheses, &count));
    BB_TRY(bb_confirm(search, hypotheses, &count, TRACKED_PIXELS));
    BB_TRY(list_hypotheses(tracker, search, view, false, hypotheses, &count));
    return bb_verify(search, hypotheses, count, TRACKED_PIXELS, &(bb_doubts){0});
}

static bb_status follow_and_search(const bb_search *search, bb_view view, size_t index, void *context) {
    bb_tracker *tracker = context;
    const int height = search->pyramid->height;
    const bool whole = tracker->frames_of_alarm > 0;
    bb_survey_plan survey;
    BB_TRY(bb_begin_survey(search, whole ? 0 : height * tracker->band / BANDS,
                           whole ? height : height * (tracker->band + 1) / BANDS, &survey));
    BB_TRY(follow(tracker, search, view));
    if (!whole && index == 0 && search->findings->count < tracker->count)
        return bb_search_whole(search);
    return bb_search_surveyed(search, survey);
}

/* The track of the same board that was predicted nearest, or NULL, and by how many square pixels it was off. */
static const track *predecessor(const bb_tracker *tracker, const bb_finding *finding, double *least) {
    const track *nearest = NULL;
    bb_pair centre = {0};
    *least = INFINITY;
    if (!bb_place(bb_finding_placement(finding), centre.board, centre.pixel))
        return NULL;
    for (size_t i = 0; i < tracker->count; i++) {
        const double error = tracker->tracks[i].board == finding->board
                                 ? bb_squared_error(&tracker->tracks[i].predicted, &centre)
                                 : INFINITY;
        nearest = error < *least ? &tracker->tracks[i] : nearest;
        *least = fmin(error, *least);
    }
    return nearest;
}

/* The last frame's motion, once more. */
static bb_placement extrapolated(const bb_placement *before, const bb_placement *now) {
    bb_placement next = *now;
    if (now->camera) {
        double step[6], mirrored_step[6];
        const bb_placement mirrored = bb_placement_mirrored(before, (double[]){0, 0});
        bb_pose_step(&before->pose, &now->pose, step);
        bb_pose_step(&mirrored.pose, &now->pose, mirrored_step); /* a change of branch is no motion */
        next.pose = bb_pose_moved(&now->pose, bb_norm(step + 3) <= bb_norm(mirrored_step + 3) ? step : mirrored_step);
        return next;
    }
    double back[9], motion[9];
    bb_adjugate(before->H, back);
    bb_multiply(back, now->H, 3, 3, 3, motion);
    const double scale = motion[8];
    for (int i = 0; i < 9; i++)
        motion[i] /= scale;
    bb_multiply(now->H, motion, 3, 3, 3, next.H);
    return next;
}

/* Across the line of sight, where the position is exact. */
static double dot_across(const double a[3], const double b[3], const double sight[3]) {
    return bb_dot(a, b) - bb_dot(a, sight) * bb_dot(b, sight) / bb_dot(sight, sight);
}

/* A swerve that repeats the last one is smooth acceleration, and will come again. A nearer start saves the fit a step.
 */
static void allow_for_acceleration(const track *before, track *now) {
    const double *t = now->placement.pose.t;
    for (int i = 0; i < 3; i++) {
        now->velocity[i] = t[i] - before->placement.pose.t[i];
        now->swerve[i] = now->velocity[i] - before->velocity[i];
    }
    const double last = dot_across(before->swerve, before->swerve, t),
                 again = dot_across(before->swerve, now->swerve, t);
    if (2 * again > fmax(last, dot_across(now->swerve, now->swerve, t)))
        for (int i = 0; i < 3; i++)
            now->predicted.pose.t[i] += now->swerve[i] - t[i] * bb_dot(now->swerve, t) / bb_dot(t, t);
}

static bb_status remember(bb_findings findings, void *context) {
    bb_tracker *tracker = context;
    track *tracks = calloc(findings.count + 1, sizeof *tracks);
    if (!tracks)
        return BB_OUT_OF_MEMORY();
    for (size_t i = 0; i < findings.count; i++) {
        const bb_finding *finding = &findings.items[i];
        const bb_placement *now = bb_finding_placement(finding);
        double error;
        const track *before = predecessor(tracker, finding, &error);
        tracks[i] = (track){.board = finding->board,
                            .placement = *now,
                            .predicted = before ? extrapolated(&before->placement, now) : *now,
                            .appearance = finding->appearance,
                            .lean = fmin(CARRIED_MARGIN * finding->branches.margin, MOST_LEAN),
                            .steady = error < bb_square(STEADY_ERROR) && finding->visible >= MOSTLY_SEEN};
        if (before && now->camera)
            allow_for_acceleration(before, &tracks[i]);
    }
    free(tracker->tracks);
    tracker->tracks = tracks;
    tracker->frames_of_alarm = findings.count < tracker->count ? ALARM : BB_MAX(tracker->frames_of_alarm - 1, 0);
    tracker->count = findings.count;
    tracker->band = (tracker->band + 1) % BANDS;
    return BB_OK;
}

bb_status bb_tracker_create(const bb_gallery *gallery, const bb_camera *camera, const bb_detector_options *options,
                            bb_tracker **tracker) {
    BB_REQUIRE_GIVEN(tracker);
    *tracker = NULL;
    BB_REQUIRE(!options || options->preset == BB_PRESET_DEFAULT, "preset must be default for a tracker");
    bb_tracker *made = calloc(1, sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    made->frames_of_alarm = 1;
    if (camera) {
        made->lens = *camera;
        made->camera = &made->lens;
    }
    const bb_status status = bb_detector_create(gallery, options, &made->detector);
    if (status == BB_OK)
        *tracker = made;
    else
        free(made);
    return status;
}

bb_status bb_tracker_update_with(bb_tracker *tracker, const bb_image *image, const bb_call_options *options,
                                 bb_result **result) {
    BB_REQUIRE_GIVEN(tracker);
    return bb_process_frame(&(bb_frame_plan){tracker->detector, tracker->camera, follow_and_search, remember, tracker},
                            image, NULL, options, result);
}

bb_status bb_tracker_update(bb_tracker *tracker, const bb_image *image, bb_result **result) {
    return bb_tracker_update_with(tracker, image, NULL, result);
}

void bb_tracker_free(bb_tracker *tracker) {
    if (!tracker)
        return;
    bb_detector_free(tracker->detector);
    free(tracker->tracks);
    free(tracker);
}
