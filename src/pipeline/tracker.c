/* Video: each known board is compared with the pixels where its motion predicts it, which needs no scale space and no
 * network. New boards are sought in one band of rows a frame, so that no frame pays for the whole search. Only the
 * first frame, and a few after a board is lost, are searched whole. */
#include <stdlib.h>

#include "pipeline/frame.h"
#include "pipeline/track.h"
#include "search/search.h"
#include "search/verify/constants.h"
#include "search/verify/verify.h"

enum { BANDS = 5, ALARM = 3 }; /* the latter in frames that are searched whole */

struct bb_tracker {
    bb_detector *detector; /* its turn guards the rest */
    bb_camera lens;
    const bb_camera *camera; /* `lens`, or NULL */
    bb_track *tracks;
    size_t count;
    int band;                         /* the next to be searched */
    int frames_of_alarm;              /* left */
    bb_frame_clock clock, next_clock; /* the latter is kept only if the frame succeeds */
    bb_interval interval;
};

static bb_status list_hypotheses(const bb_tracker *tracker, const bb_search *search, bb_view view, bool steady,
                                 bb_hypothesis **listed, size_t *count) {
    for (const bb_track *known = tracker->tracks; known != tracker->tracks + tracker->count; known++) {
        if (steady != (known->steady && !search->gallery->self_similarity[known->board]))
            continue;
        const bb_board *board = search->gallery->boards[known->board];
        BB_NEW(search->arena, listed[*count], 1);
        *listed[(*count)++] =
            (bb_hypothesis){.board = known->board,
                            .odds = TRACKED_ODDS,
                            .alignment = {.board = board,
                                          .placement = bb_placement_in_view(known->predicted, view, search->camera),
                                          .box = bb_whole_board(board),
                                          .appearance = known->appearance},
                            .mirror_prior = tracker->interval.seconds > 0 ? known->mirror_prior : 0};
    }
    return BB_OK;
}

/* Only a surveyed print gains from more of them. */
static double pixels_to_compare(const bb_tracker *tracker, const bb_search *search) {
    for (size_t i = 0; i < tracker->count; i++)
        if (search->surveyed[tracker->tracks[i].board])
            return search->budget->fine_pixels;
    return search->budget->tracked_pixels;
}

static bb_status follow(const bb_tracker *tracker, const bb_search *search, bb_view view) {
    bb_hypothesis **hypotheses;
    size_t count = 0;
    BB_NEW(search->arena, hypotheses, tracker->count);
    BB_TRY(list_hypotheses(tracker, search, view, true, hypotheses, &count));
    BB_TRY(bb_confirm(search, hypotheses, &count, pixels_to_compare(tracker, search)));
    BB_TRY(list_hypotheses(tracker, search, view, false, hypotheses, &count));
    return bb_verify(search, hypotheses, count, pixels_to_compare(tracker, search), &(bb_uncertified){0});
}

static bb_status follow_and_search(const bb_search *search, bb_view view, size_t index, void *context) {
    bb_tracker *tracker = context;
    const int height = search->pyramid->height;
    const bool whole = tracker->frames_of_alarm > 0;
    bb_survey_plan survey;
    BB_TRY(bb_begin_survey(search, whole ? 0 : height * tracker->band / BANDS,
                           whole ? height : height * (tracker->band + 1) / BANDS, &survey));
    BB_TRY(follow(tracker, search, view));
    const bool has_lost = search->findings->count < tracker->count;
    if (has_lost)
        BB_TRY(bb_search_rigs(search, &tracker->detector->rigs));
    const size_t known = search->findings->added;
    if (!whole && index == 0 && search->findings->count < tracker->count)
        BB_TRY(bb_search_whole(search));
    else
        BB_TRY(bb_search_surveyed(search, survey));
    return has_lost && search->findings->added == known ? BB_OK : bb_search_rigs(search, &tracker->detector->rigs);
}

/* The track of the same board that was predicted nearest, or NULL. A copy that has just come into view has none, since
 * each track goes to the copy that is nearest to it. */
static const bb_track *predecessor(const bb_tracker *tracker, bb_findings findings, size_t index) {
    const bb_finding *finding = &findings.items[index];
    const bb_track *nearest = NULL;
    double least = INFINITY;
    for (const bb_track *track = tracker->tracks; track != tracker->tracks + tracker->count; track++) {
        const double miss = track->board == finding->board ? bb_track_miss(track, finding) : INFINITY;
        nearest = miss < least ? track : nearest;
        least = fmin(miss, least);
    }
    for (size_t i = 0; i < findings.count && nearest; i++)
        if (i != index && findings.items[i].board == finding->board &&
            bb_track_miss(nearest, &findings.items[i]) < least)
            return NULL;
    return nearest;
}

static void begin(const bb_call_options *options, bb_warnings *warnings, void *context) {
    bb_tracker *tracker = context;
    tracker->next_clock = tracker->clock;
    tracker->interval = bb_frame_clock_advance(&tracker->next_clock, options ? options->time : NULL,
                                               tracker->camera ? tracker->camera->readout : NAN, warnings);
    for (size_t i = 0; i < tracker->count; i++)
        bb_track_predict(&tracker->tracks[i], tracker->interval.seconds);
}

/* Another track, and the same from frame to frame while the same boards are in view. */
static const bb_track *next_in_gallery(const bb_track *tracks, size_t count, const bb_track *own) {
    const bb_track *next = own == tracks ? tracks + 1 : tracks;
    for (const bb_track *track = tracks; track != tracks + count; track++)
        next = track->board - own->board - 1 < next->board - own->board - 1 ? track : next; /* these wrap round */
    return next;
}

static bb_status remember(bb_findings findings, int image_height, void *context) {
    bb_tracker *tracker = context;
    bb_track *tracks = calloc(findings.count + 1, sizeof *tracks);
    if (!tracks)
        return BB_OUT_OF_MEMORY();
    tracker->interval.image_height = image_height;
    for (size_t i = 0; i < findings.count; i++)
        bb_track_continue(predecessor(tracker, findings, i), tracker->interval, &findings.items[i], &tracks[i]);
    for (size_t i = 0; i < findings.count && findings.count > 1 && tracker->camera; i++) {
        const bb_track *partner = next_in_gallery(tracks, findings.count, &tracks[i]);
        bb_learn_strain(partner->board, &partner->strain, &tracks[i].strain);
    }
    free(tracker->tracks);
    tracker->tracks = tracks;
    tracker->frames_of_alarm = findings.count < tracker->count ? ALARM : BB_MAX(tracker->frames_of_alarm - 1, 0);
    tracker->count = findings.count;
    tracker->band = (tracker->band + 1) % BANDS;
    tracker->clock = tracker->next_clock;
    return BB_OK;
}

bb_status bb_tracker_create(const bb_gallery *gallery, const bb_camera *camera, const bb_detector_options *options,
                            bb_tracker **tracker) {
    BB_REQUIRE_GIVEN(tracker);
    *tracker = NULL;
    BB_REQUIRE(!options || options->preset != BB_PRESET_PAPER, "preset must be default or fast for a tracker");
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
    return bb_process_frame(
        &(bb_frame_plan){tracker->detector, tracker->camera, begin, follow_and_search, remember, tracker}, image, NULL,
        options, result);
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
