#include "pipeline/frame.h"

#include <stdio.h>

#include "geometry/camera_checks.h"
#include "io/bands.h"
#include "pipeline/result.h"
#include "pipeline/surveyed.h"
#include "search/rivals/repeats.h"
#include "search/rivals/sites.h"

/* Larger images are tiled even where the device would hold them, which bounds the memory of a call. */
static const size_t MOST_VIEW_PIXELS = 128000000;
enum { MOST_PROBED_BOARDS = 24 };

static bb_status clip_region(const bb_image *image, const bb_region *wanted, bb_region *region) {
    *region = (bb_region){0, 0, image->width, image->height};
    if (!wanted)
        return BB_OK;
    BB_REQUIRE(wanted->width > 0 && wanted->height > 0, "region must have a positive size, not %d x %d", wanted->width,
               wanted->height);
    region->x = (int)bb_clamp(wanted->x, 0, image->width);
    region->y = (int)bb_clamp(wanted->y, 0, image->height);
    region->width = (int)bb_clamp((double)wanted->x + wanted->width, 0, image->width) - region->x;
    region->height = (int)bb_clamp((double)wanted->y + wanted->height, 0, image->height) - region->y;
    return BB_OK;
}

/* `whole` is the search of the image; its pyramid is not used. */
static bb_status search_view(const bb_frame_plan *plan, const bb_search *whole, const bb_grey_source *source,
                             bb_view view, size_t index) {
    bb_arena arena = {.store = whole->arena->store};
    bb_pyramid pyramid;
    bb_findings found = {0};
    const bb_camera camera =
        plan->camera ? bb_lens_of_crop(plan->camera, view.region.x, view.region.y, view.shrink) : (bb_camera){0};
    bb_search search = *whole;
    search.arena = &arena;
    search.pyramid = &pyramid;
    search.camera = plan->camera ? &camera : NULL;
    search.findings = &found;
    search.host_levels = &(bb_host_levels){0};
    search.spots = &(bb_surveyed_spots){0};
    search.smallest /= view.shrink;
    bb_pyramid_build(plan->detector->queue, source, view.region, view.shrink, &pyramid);
    bb_statistics_lap(whole->statistics, "seconds.upload");
    bb_status status = plan->search(&search, view, index, plan->context);
    status = status == BB_OK ? bb_queue_wait(pyramid.queue) : bb_queue_settle(pyramid.queue, status);
    for (size_t i = 0; i < found.count && status == BB_OK; i++) {
        status = bb_finding_to_image(whole->arena, view, plan->camera, &found.items[i]);
        if (status == BB_OK)
            status = bb_findings_add(whole->arena, whole->gallery, whole->findings, found.items[i]);
    }
    bb_arena_free(&arena);
    return status;
}

static bb_status search_views(const bb_frame_plan *plan, const bb_search *whole, const bb_grey_source *source,
                              const bb_view *views, size_t count) {
    bb_statistics_add(whole->statistics, "count.views", 0);
    for (size_t i = 0; i < count && !whole->deadline->missed; i++) {
        whole->deadline->missed = (i > 0 || whole->findings->added > 0) && bb_clock() >= whole->deadline->time;
        if (whole->deadline->missed)
            break;
        BB_TRY(search_view(plan, whole, source, views[i], i));
        bb_statistics_add(whole->statistics, "count.views", 1);
    }
    return BB_OK;
}

/* Flicker darkens the boards with the rest. Stripes that are the scene's, such as blinds, do not, and levelling then
 * puts bands on the boards: that frame must be searched as it is too. */
static bool are_under_bands(const bb_grey_source *levelled, bb_findings findings) {
    bb_band_evidence evidence = {0};
    for (size_t i = 0; i < findings.count; i += findings.count / MOST_PROBED_BOARDS + 1)
        bb_probe_bands(levelled, findings.items[i].centre, findings.items[i].radius / 2, &evidence);
    return evidence.shown > evidence.expected / 2;
}

static void keep_new_warnings(const bb_search *whole, bool has_warned[BB_WARNING_KINDS]) {
    bb_warnings *warnings = whole->warnings;
    const bool blames_lens = has_warned[BB_WARN_OF_LENS] || warnings->texts[BB_WARN_OF_LENS][0];
    for (size_t i = 0; i < whole->findings->count; i++) {
        if (whole->findings->items[i].board == warnings->shifted_board)
            warnings->texts[BB_WARN_OF_SHIFTS][0] = 0;
        if (whole->findings->items[i].vibrates && !blames_lens)
            snprintf(warnings->texts[BB_WARN_OF_VIBRATION], BB_WARNING_BYTES,
                     "the boards look wavy from row to row, as when a rolling shutter vibrates, and their poses may be "
                     "degrees off. Damp the camera's mount, or use a global shutter");
    }
    for (int kind = BB_WARN_OF_CAMERA + 1; kind < BB_WARNING_KINDS; kind++) {
        if (has_warned[kind])
            warnings->texts[kind][0] = 0;
        has_warned[kind] |= warnings->texts[kind][0] != 0;
    }
}

typedef struct {
    const bb_frame_plan *plan;
    const bb_image *image;
    const bb_region *region;
    const bb_call_options *options;
    bb_deadline deadline;
    bb_result **result;
} frame_call;

static bb_status process(bb_detector *detector, bb_arena *arena, void *context) {
    const frame_call *call = context;
    const bb_frame_plan *plan = call->plan;
    const bb_image *image = call->image;
    bb_deadline deadline = call->deadline;
    bb_warnings warnings = {0};
    if (plan->begin)
        plan->begin(call->options, &warnings, plan->context);
    bb_statistics statistics;
    bb_grey_source source;
    bb_region region;
    bb_statistics_start(&statistics);
    BB_TRY(bb_grey_open(image, &source));
    if (plan->camera) {
        BB_TRY(bb_lens_check_image(plan->camera, image->width, image->height));
        bb_doubt_camera(plan->camera, image->width, image->height, warnings.texts[BB_WARN_OF_CAMERA], BB_WARNING_BYTES);
    }
    BB_TRY(clip_region(image, call->region, &region));

    const size_t capacity = BB_MIN(
        bb_pyramid_capacity(bb_queue_device(detector->queue)) / detector->method->pixel_growth, MOST_VIEW_PIXELS);
    bb_view *views;
    size_t count;
    bb_findings findings = {0};
    bb_trace trace = {0};
    const bb_search whole = {.arena = arena,
                             .gallery = detector->gallery,
                             .budget = &detector->method->budget,
                             .surveyed = detector->rigs.shapes,
                             .statistics = &statistics,
                             .findings = &findings,
                             .deadline = &deadline,
                             .warnings = &warnings,
                             .smallest = call->options ? call->options->smallest : 0,
                             .trace = detector->profile ? &trace : NULL,
                             .trace_arena = arena};
    BB_TRY(bb_plan_views(arena, region, capacity, &views, &count));
    bb_grey_source levelled = source;
    if (detector->method->is_adaptive)
        BB_TRY(bb_level_bands(arena, &levelled));
    if (detector->method->is_adaptive && count == 1 && views[0].shrink == 1 &&
        whole.smallest >= whole.budget->halving_side && bb_pyramid_halves_quickly(&levelled) &&
        BB_MIN(region.width, region.height) >= 2 * BB_SMALLEST_IMAGE)
        views[0].shrink = 2;
    BB_TRY(search_views(plan, &whole, &levelled, views, count));
    if (bb_grey_has_gains(&levelled) && !are_under_bands(&levelled, findings))
        BB_TRY(search_views(plan, &whole, &source, views, count));
    BB_TRY(bb_fit_surveyed(&whole));
    if (plan->camera && !detector->has_warned[BB_WARN_OF_LENS])
        bb_check_lens(&whole, plan->camera, &detector->lens_checks);
    BB_TRY(plan->conclude(findings, image->height, plan->context));
    for (size_t i = 0; i < findings.count; i++)
        bb_flag_symmetry(detector->gallery, &findings.items[i]);
    keep_new_warnings(&whole, detector->has_warned);
    bb_queue_report(detector->queue, &statistics);
    return bb_result_create(&whole, call->result);
}

bb_status bb_process_frame(const bb_frame_plan *plan, const bb_image *image, const bb_region *region,
                           const bb_call_options *options, bb_result **result) {
    BB_REQUIRE_GIVEN(result);
    *result = NULL;
    BB_REQUIRE(plan->detector, "detector is NULL");
    const double seconds = options ? options->deadline : 0;
    BB_REQUIRE(seconds >= 0, "deadline must be a positive number of seconds, not %g", seconds);
    BB_REQUIRE(seconds == 0 || plan->detector->method->is_adaptive, "deadline needs the default or the fast preset");
    const double smallest = options ? options->smallest : 0;
    BB_REQUIRE(smallest >= 0 && isfinite(smallest), "smallest must be a positive number of pixels, not %g", smallest);
    BB_REQUIRE(smallest == 0 || plan->detector->method->is_adaptive, "smallest needs the default or the fast preset");
    const bb_deadline deadline = {.time = seconds > 0 ? bb_clock() + seconds : INFINITY};
    BB_REQUIRE(!options || !options->time || isfinite(*options->time), "time must be a finite number of seconds");
    return bb_detector_run(plan->detector, process, &(frame_call){plan, image, region, options, deadline, result});
}
