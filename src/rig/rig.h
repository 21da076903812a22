/* A rig: named boards and their poses on one rigid body. It is immutable. */
#pragma once

#include "base/arena.h"

struct bb_rig {
    bb_rig_member *members;
    size_t count;
    bb_arena arena;
};

/* The index of the member with this name, or `count`. */
size_t bb_find_member(const bb_rig_member *members, size_t count, const char *name);

bb_status bb_check_sightings(const bb_sighting *sightings, size_t count);
