/* Matches descriptors against the whole gallery. */
#pragma once

#include "device/queue.h"
#include "match/gallery.h"

typedef struct {
    bb_similar_pair *items;
    size_t count;
} bb_similar_pairs;

typedef struct {
    float threshold;
    size_t room; /* similar a query, on average */
    bool exact;  /* if not, the references are dealt into `room` hands and only each hand's best counts: one pass always
                    does */
} bb_nearness;

/* Puts the gallery's descriptors on the device. */
bb_status bb_references_upload(bb_queue *queue, const bb_gallery *gallery);

/* Matches the `count` descriptors that bb_describe left on the device, and waits. Gives the pairs that reach the
 * threshold, by query and then best first. If they outgrow their room, the threshold rises. */
bb_status bb_find_similar(bb_arena *arena, bb_queue *queue, const bb_gallery *gallery, size_t count,
                          bb_nearness nearness, bb_similar_pairs *found);

/* Keeps each query's best `most`. */
void bb_keep_most_similar(bb_similar_pairs *similar, size_t most);

bb_match bb_match_of(const bb_gallery *gallery, bb_similar_pair pair);
