#include "search/keypoints/survey.h"

#include "search/keypoints/constants.h"
#include "search/keypoints/rating.h"

enum { BAND_MARGIN = 14 }; /* pixels of each level beyond the rows asked for, which hold their seeds' neighbours */

typedef struct {
    int left, top, right, bottom; /* areas, inclusive */
} area_span;

/* The finest octave that is searched at all, and only where it pays. The survey starts from the next. */
static int closer_octave(const bb_search *search) {
    const double shorter_side = BB_MIN(search->pyramid->width, search->pyramid->height);
    return (int)bb_clamp(log2(fmin(search->smallest / LEAST_BOARD_SIDE, shorter_side / LEAST_COARSE_SIDE)), 0,
                         MAX_LEVELS);
}

static bb_level closer_level(const bb_search_state *state) {
    return state->search->pyramid->layout.levels[state->closer_octave];
}

static int columns_of(const bb_search_state *state) {
    return (int)bb_divide_up(closer_level(state).width - 2, AREA_WIDTH);
}

static int rows_of(const bb_search_state *state) {
    return (int)bb_divide_up(closer_level(state).height - 2, AREA_HEIGHT);
}

static area_span span_of(const bb_search_state *state, const bb_ellipse *e, double sigmas) {
    const double x = sigmas * sqrtf(e->xx), y = sigmas * sqrtf(e->yy), right = columns_of(state) - 1,
                 bottom = rows_of(state) - 1;
    const int width = AREA_WIDTH << state->closer_octave, height = AREA_HEIGHT << state->closer_octave;
    return (area_span){(int)bb_clamp((e->x - x) / width, 0, right), (int)bb_clamp((e->y - y) / height, 0, bottom),
                       (int)bb_clamp((e->x + x) / width, 0, right), (int)bb_clamp((e->y + y) / height, 0, bottom)};
}

static bb_blob_kinds kinds_of(const bb_search *search) {
    bb_blob_kinds kinds = search->gallery->kinds;
    kinds.least_depth = search->budget->least_depth;
    return kinds;
}

static bb_status search_areas(bb_search_state *state, bb_areas areas) {
    const bb_search *search = state->search;
    bb_seeds seeds;
    BB_TRY(bb_find_seeds(search->arena, search->pyramid, kinds_of(search), areas, &seeds));
    bb_statistics_add(search->statistics, "count.areas", (double)areas.count);
    return bb_take_in_seeds(state, seeds);
}

static int finest_surveyed(const bb_search *search) {
    return BB_MIN(search->pyramid->width, search->pyramid->height) < LEAST_COARSE_SIDE ? 0 : closer_octave(search) + 1;
}

bb_status bb_begin_survey(const bb_search *search, int top, int bottom, bb_survey_plan *survey) {
    *survey = (bb_survey_plan){0};
    BB_TRY(bb_list_areas(search->arena, search->pyramid, finest_surveyed(search), top, bottom, BAND_MARGIN,
                         &survey->areas));
    if (isfinite(search->deadline->time))
        return BB_OK;
    return bb_request_seeds(search->arena, search->pyramid, kinds_of(search), survey->areas, &survey->request);
}

bb_status bb_take_in_survey(bb_search_state *state, bb_survey_plan survey) {
    const bb_search *search = state->search;
    const bb_pyramid *pyramid = search->pyramid;
    state->closer_octave = closer_octave(search);
    const size_t fine_areas = (size_t)columns_of(state) * rows_of(state);
    BB_NEW(state->search->arena, state->looked, fine_areas);
    for (size_t i = 0; i < fine_areas; i++)
        state->looked[i] = finest_surveyed(search) == 0;
    if (survey.request) {
        bb_seeds seeds;
        BB_TRY(bb_collect_seeds(search->arena, pyramid, survey.request, &seeds));
        bb_statistics_add(search->statistics, "count.areas", (double)survey.areas.count);
        return bb_take_in_seeds(state, seeds);
    }
    state->survey = survey.areas;
    for (int i = 0; i < (int)state->survey.count; i++) /* a coarser area shows more of the image, so it goes first */
        BB_TRY(
            bb_agenda_add(&state->agenda, (bb_task){.kind = BB_SURVEY,
                                                    .subject = i,
                                                    .chance = SURVEY_CHANCE + (float)state->survey.items[i].octave}));
    return BB_OK;
}

bb_status bb_survey(bb_search_state *state) {
    bb_subjects taken;
    bb_areas areas;
    BB_TRY(bb_take_batch(state, &taken));
    BB_NEW(state->search->arena, areas.items, taken.count);
    for (areas.count = 0; areas.count < taken.count; areas.count++)
        areas.items[areas.count] = state->survey.items[taken.items[areas.count]];
    return search_areas(state, areas);
}

bool bb_has_looked_around(const bb_search_state *state, const bb_mapped_seed *seed) {
    const area_span span = span_of(state, &seed->ellipse, CLOSER_SIGMAS);
    for (int row = span.top; row <= span.bottom; row++)
        for (int column = span.left; column <= span.right; column++)
            if (!state->looked[row * columns_of(state) + column])
                return false;
    return true;
}

/* Visits the seeds whose centres are in an area. */
static bb_mapped_seed *next_within(bb_seed_walk *walk) {
    for (bb_mapped_seed *seed; (seed = bb_next_seed(walk));)
        if (seed->ellipse.x >= walk->low[0] && seed->ellipse.x < walk->high[0] && seed->ellipse.y >= walk->low[1] &&
            seed->ellipse.y < walk->high[1])
            return seed;
    return NULL;
}

static bb_region region_of(bb_area area) {
    return (bb_region){area.left << area.octave, area.top << area.octave, AREA_WIDTH << area.octave,
                       AREA_HEIGHT << area.octave};
}

static bb_seed_walk seeds_of(const bb_search_state *state, bb_area area) {
    const bb_region box = region_of(area);
    const double unit = 1 << area.octave, first = unit - 0.5; /* the outermost ring holds no peak */
    return bb_seeds_around(&state->seeds, box.x + first + box.width / 2.0, box.y + first + box.height / 2.0,
                           box.width / 2.0, box.height / 2.0, 0, CLOSER_SIGMA * unit);
}

/* The new seeds replace the unresolved ones, and give the others new neighbourhoods. */
static bb_status search_finest(bb_search_state *state, bb_areas areas) {
    bb_subjects kept = {0};
    size_t capacity = 0;
    for (const bb_area *area = areas.items; area != areas.items + areas.count; area++) {
        bb_seed_walk walk = seeds_of(state, *area);
        for (bb_mapped_seed *seed; (seed = next_within(&walk));) {
            seed->replaced = seed->unresolved;
            BB_RESERVE(state->search->arena, kept.items, kept.count, capacity, 1);
            kept.items[kept.count] = (int)(seed - state->seeds.items);
            kept.count += !seed->replaced;
        }
        bb_agenda_forgive(&state->agenda, region_of(*area));
    }
    BB_TRY(search_areas(state, areas));
    return bb_plan_seeds(state, kept, true);
}

bb_status bb_look_within(bb_search_state *state, const bb_ellipse *bounds, size_t count) {
    bb_areas areas = {0};
    size_t capacity = 0;
    for (size_t i = 0; i < count; i++) {
        const area_span span = span_of(state, &bounds[i], 1);
        for (int row = span.top; row <= span.bottom; row++) {
            for (int column = span.left; column <= span.right; column++) {
                bool *looked = &state->looked[row * columns_of(state) + column];
                BB_RESERVE(state->search->arena, areas.items, areas.count, capacity, 1);
                areas.items[areas.count] = (bb_area){state->closer_octave, column * AREA_WIDTH, row * AREA_HEIGHT, 0};
                areas.count += !*looked;
                *looked = true;
            }
        }
    }
    return areas.count ? search_finest(state, areas) : BB_OK;
}

bb_status bb_look_closer(bb_search_state *state) {
    bb_subjects taken;
    bb_ellipse *bounds;
    BB_TRY(bb_take_batch(state, &taken));
    BB_NEW(state->search->arena, bounds, taken.count);
    for (size_t i = 0; i < taken.count; i++) {
        bounds[i] = state->seeds.items[taken.items[i]].ellipse;
        bb_ellipse_enlarge(&bounds[i], CLOSER_SIGMAS);
    }
    return bb_look_within(state, bounds, taken.count);
}
