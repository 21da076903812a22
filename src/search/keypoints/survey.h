/* The tasks that search the scale space of the image itself: the coarse octaves everywhere, and the finest where it
 * pays. */
#pragma once

#include "search/state.h"

typedef struct {
    bb_areas areas;
    bb_seed_request *request; /* NULL under a deadline, where the areas are tasks on the agenda */
} bb_survey_plan;

/* Sets the device to search the coarse octaves over these rows. Alignments that follow share its wait. */
bb_status bb_begin_survey(const bb_search *search, int top, int bottom, bb_survey_plan *survey);
bb_status bb_take_in_survey(bb_search_state *state, bb_survey_plan survey);
bb_status bb_survey(bb_search_state *state);

/* Searches the finest octave around small seeds. */
bb_status bb_look_closer(bb_search_state *state);
bool bb_has_looked_around(const bb_search_state *state, const bb_mapped_seed *seed);

/* Searches those areas of the finest octave that touch the bounds of an ellipse's first sigma, and are new. */
bb_status bb_look_within(bb_search_state *state, const bb_ellipse *bounds, size_t count);
