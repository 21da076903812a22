/* The default preset's search. */
#pragma once

#include "search/keypoints/survey.h"

/* Adds the boards that show in the image to the search's findings, and spends nothing on what those already explain. */
bb_status bb_search_whole(const bb_search *search);

/* The same for the rows of a survey that bb_begin_survey has begun. */
bb_status bb_search_surveyed(const bb_search *search, bb_survey_plan survey);
