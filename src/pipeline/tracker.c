/* Video: each known board is compared with the pixels where its motion predicts it, which needs no scale space and no
 * network. The full search runs on every fifth frame, for a few frames after a board is lost, and while none is known.
 */
#include <stdlib.h>

#include "pipeline/frame.h"
#include "search/lazy.h"
#include "search/verify.h"

enum { SEARCH_PERIOD = 5, ALARM = 3 };     /* frames */
static const double TRACKED_PIXELS = 8000; /* of the fine comparison; a single image gets more */
static const double STEADY_ERROR = 3;      /* pixels */

/* Frames of a still scene err alike, so their evidence on the mirror pose must not simply add up. With this share
 * carried over, it at most triples, and a clear view still settles the next few unclear ones. */
static const double CARRIED_MARGIN = 0.65, MOST_LEAN = 60;

typedef struct {
    size_t board;
    bb_placement placement, predicted;
    bb_appearance appearance;
    double lean;
    bool steady; /* in plain view and where it was predicted, so the coarse comparison can be skipped */
} track;

struct bb_tracker {
    bb_detector *detector; /* its turn guards the rest */
    bb_camera lens;
    const bb_camera *camera; /* `lens`, or NULL */
    track *tracks;
    size_t count;
    int frames_to_search, frames_of_alarm;
    bool searching; /* in this frame */
};

static size_t list_guesses(const bb_tracker *tracker, const bb_search *search, bb_view view, bool steady,
                           bb_guess *guesses) {
    size_t count = 0;
    for (size_t i = 0; i < tracker->count; i++) {
        const track *known = &tracker->tracks[i];
        if (known->steady != steady)
            continue;
        const bb_board *board = search->gallery->boards[known->board];
        const bb_comparison comparison = {.board = board,
                                          .placement = bb_placement_in_view(known->predicted, view, search->camera),
                                          .box = bb_whole_board(board),
                                          .appearance = known->appearance};
        guesses[count++] = (bb_guess){.board = known->board, .comparison = comparison, .lean = known->lean};
    }
    return count;
}

static bb_status follow(const bb_tracker *tracker, const bb_search *search, bb_view view) {
    bb_guess *guesses;
    BB_NEW(search->arena, guesses, tracker->count);
    size_t count = list_guesses(tracker, search, view, true, guesses);
    BB_TRY(bb_confirm_guesses(search, guesses, &count, TRACKED_PIXELS));
    count += list_guesses(tracker, search, view, false, guesses + count);
    return bb_verify_guesses(search, guesses, count, TRACKED_PIXELS);
}

static bb_status follow_and_search(const bb_search *search, bb_view view, size_t index, void *context) {
    bb_tracker *tracker = context;
    BB_TRY(follow(tracker, search, view));
    if (index == 0)
        tracker->searching = tracker->frames_to_search == 0 || tracker->frames_of_alarm > 0 || tracker->count == 0 ||
                             search->findings->count < tracker->count;
    return tracker->searching ? bb_search_lazily(search) : BB_OK;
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
        tracks[i] = (track){finding->board,
                            *now,
                            before ? extrapolated(&before->placement, now) : *now,
                            finding->appearance,
                            fmin(CARRIED_MARGIN * finding->branches.margin, MOST_LEAN),
                            error < bb_square(STEADY_ERROR) && finding->visible >= BB_MOSTLY_SEEN};
    }
    free(tracker->tracks);
    tracker->tracks = tracks;
    tracker->frames_of_alarm = findings.count < tracker->count ? ALARM : BB_MAX(tracker->frames_of_alarm - 1, 0);
    tracker->count = findings.count;
    tracker->frames_to_search = tracker->searching ? SEARCH_PERIOD - 1 : BB_MAX(tracker->frames_to_search - 1, 0);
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

bb_status bb_tracker_update(bb_tracker *tracker, const bb_image *image, bb_result **result) {
    BB_REQUIRE_GIVEN(tracker);
    return bb_process_frame(&(bb_frame_plan){tracker->detector, tracker->camera, follow_and_search, remember, tracker},
                            image, NULL, result);
}

void bb_tracker_free(bb_tracker *tracker) {
    if (!tracker)
        return;
    bb_detector_free(tracker->detector);
    free(tracker->tracks);
    free(tracker);
}
