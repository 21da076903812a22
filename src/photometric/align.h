/* Runs alignments on the device. */
#pragma once

#include "photometric/alignment.h"

/* Runs all the fits together, with one wait, and updates their appearances. */
bb_status bb_align(bb_arena *arena, const bb_pyramid *pyramid, const bb_effort *effort, bb_alignment *const *alignments,
                   size_t count);

/* Queues one step of the fits that are on the device. Before they are `measured` it only lays out their blobs. */
void bb_launch_step(bb_queue *queue, size_t fits, bool measured);
