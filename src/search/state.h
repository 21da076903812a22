/* What the default search has so far, which all of its tasks read and add to. */
#pragma once

#include "search/keypoints/seed_map.h"
#include "search/propose/hypothesis.h"
#include "search/schedule/agenda.h"
#include "search/verify/verify.h"

typedef struct {
    const bb_search *search;
    bb_agenda agenda;
    bb_areas survey;
    int closer_octave; /* the finest that is searched: 0 unless small boards are given up */
    bool *looked;      /* for each of its areas */
    bb_seed_map seeds;
    struct {
        bb_hypothesis **items;
        size_t count, capacity;
    } hypotheses;
    bb_findings kept; /* copies of those that are the subjects of tasks, which a better finding cannot displace */
    bb_uncertified uncertified;
    size_t findings_seen; /* their `added`, when they were last taken in */
} bb_search_state;

/* The subjects of all the tasks of the agenda's batch. */
typedef struct {
    int *items;
    size_t count;
} bb_subjects;

bb_status bb_take_batch(bb_search_state *state, bb_subjects *subjects);

bb_status bb_keep_finding(bb_search_state *state, const bb_finding *finding, int *subject);

/* Puts a hypothesis on the agenda, to be verified. */
bb_status bb_propose(bb_search_state *state, const bb_hypothesis *hypothesis);

/* Undoes the hold that a convincing hypothesis has on the agenda. */
void bb_release(bb_search_state *state, const bb_hypothesis *hypothesis);

/* The image of a rectangle around the board's centre. False if a corner has none. */
bool bb_outline_of(const bb_placement *placement, double half_width, double half_height, bb_outline *outline);

/* Does the costly part of bb_propose ahead of it, on any thread. */
void bb_place_if_convincing(const bb_search *search, bb_hypothesis *hypothesis);

/* Of convincing hypotheses that put one board in one place, keeps the likeliest. Returns how many are left. */
size_t bb_drop_outdone(bb_hypothesis **hypotheses, size_t count);
