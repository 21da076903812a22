/* The one place that decides a verified board's pose, and how sure that is. */
#pragma once

#include "search/verify/candidate.h"

/* Makes the candidate's finding from its pixels, on any thread. */
bb_status bb_measure_pose(const bb_search *search, bb_candidate *c);

/* For a board that the pixels' model cannot follow. */
bb_finding bb_finding_of_keypoints(const bb_gallery *gallery, const bb_hypothesis *hypothesis);

/* Completes either. */
bb_status bb_conclude_pose(const bb_search *search, const bb_candidate *c, bb_finding *finding);
