/* Matches descriptors against the whole gallery. */
#pragma once

#include "device/queue.h"
#include "match/gallery.h"

typedef struct {
    bb_neighbour *items;
    size_t count;
} bb_neighbours;

typedef struct {
    float threshold;
    size_t room; /* neighbours a query, on average */
    bool exact;  /* if not, the references are dealt into `room` hands and only each hand's best counts: one pass always
                    does */
} bb_nearness;

/* Puts the gallery's descriptors on the device. */
bb_status bb_references_upload(bb_queue *queue, const bb_gallery *gallery);

/* Matches the `count` descriptors that bb_describe left on the device, and waits. Gives the pairs that reach the
 * threshold, by query and then best first. If they outgrow their room, the threshold rises. */
bb_status bb_find_neighbours(bb_arena *arena, bb_queue *queue, const bb_gallery *gallery, size_t count,
                             bb_nearness nearness, bb_neighbours *found);

/* Keeps each query's best `most`. */
void bb_keep_best_neighbours(bb_neighbours *neighbours, size_t most);

bb_match bb_match_of(const bb_gallery *gallery, bb_neighbour neighbour);
