/* Looks for each board of a rig where those that were found predict it. That finds faces too small or too oblique for
 * the search, and they in turn settle the rig's mirror pose. */
#pragma once

#include "rig/rig.h"
#include "search/finding.h"

typedef struct {
    bb_rig *rig;
    size_t *boards; /* each member's index in the gallery, or BB_NONE */
} bb_sought_rig;

typedef struct {
    bb_sought_rig *items;
    size_t count;
    const bb_shape **shapes; /* for each board of the gallery: from the first rig that has surveyed it, or NULL */
    bb_arena arena;
} bb_sought_rigs;

/* Close them even after a failure. */
bb_status bb_sought_rigs_open(const bb_gallery *gallery, const bb_rig *const *rigs, size_t count,
                              bb_sought_rigs *sought);
void bb_sought_rigs_close(bb_sought_rigs *sought);

bb_status bb_search_rigs(const bb_search *search, const bb_sought_rigs *rigs);
