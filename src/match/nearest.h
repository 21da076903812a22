/* Matches descriptors against the whole gallery. */
#pragma once

#include "device/queue.h"
#include "match/gallery.h"

typedef struct {
    bb_neighbour *items;
    size_t count;
} bb_neighbours;

/* Puts the gallery's descriptors on the device. */
bb_status bb_references_upload(bb_queue *queue, const bb_gallery *gallery);

/* Matches the `count` descriptors that bb_describe left on the device, and waits. Gives the pairs that reach
 * `threshold`, by query and then best first. If they average more than `room` a query, the threshold rises. */
bb_status bb_find_neighbours(bb_arena *arena, bb_queue *queue, const bb_gallery *gallery, size_t count, float threshold, size_t room, bb_neighbours *found);

/* Keeps each query's best `most`. */
void bb_keep_best_neighbours(bb_neighbours *neighbours, size_t most);

bb_match bb_match_of(const bb_gallery *gallery, bb_neighbour neighbour);
