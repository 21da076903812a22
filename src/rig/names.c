#include "rig/names.h"

#include <string.h>

#include "base/numbers.h"

bb_status bb_names_open(bb_arena *arena, size_t most, bb_names *names) {
    *names = (bb_names){.slot_count = 2 * most + 1};
    BB_NEW(arena, names->items, most);
    BB_NEW(arena, names->slots, names->slot_count);
    return BB_OK;
}

static size_t *slot_of(const bb_names *names, const char *name) {
    size_t slot = bb_hash(BB_HASH_START, name, strlen(name)) % names->slot_count;
    while (names->slots[slot] && strcmp(names->items[names->slots[slot] - 1], name) != 0)
        slot = (slot + 1) % names->slot_count;
    return &names->slots[slot];
}

size_t bb_names_find(const bb_names *names, const char *name) {
    const size_t slot = *slot_of(names, name);
    return slot ? slot - 1 : names->count;
}

size_t bb_names_add(bb_names *names, const char *name) {
    size_t *slot = slot_of(names, name);
    if (!*slot) {
        names->items[names->count] = name;
        *slot = ++names->count;
    }
    return *slot - 1;
}
