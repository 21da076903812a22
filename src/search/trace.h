/* What a search did on its way, kept when the detector profiles. The benchmark reads it to say where a board was lost,
 * and the identity score is fitted to it. It is no part of the public interface, and may change in any release. */
#pragma once

#include "geometry/placement.h"

enum { BB_TRACE_VALUES = 13 };

typedef enum { BB_TRACE_RATED, BB_TRACE_PROPOSED, BB_TRACE_COARSE, BB_TRACE_FINE } bb_trace_stage;

typedef struct {
    bb_trace_stage stage;
    int board;                     /* -1 for a seed */
    float odds;                    /* a seed's log-chance, a hypothesis's score, or the identity score */
    bb_pair pairs[2];              /* where it puts two points of the board */
    float values[BB_TRACE_VALUES]; /* a seed's logit, a hypothesis's pairs and guided score, or identity features */
} bb_trace_event;

typedef struct {
    bb_trace_event *items;
    size_t count, capacity;
} bb_trace;

/* In the pixels of the view that was searched. Only the Python package's own copy of the library exports it. */
BB_PRIVATE_API const bb_trace_event *bb_private_result_trace(const bb_result *result, size_t *count);
