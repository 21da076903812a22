/* A rig's layout from photographs: the rig's pose in each and each board's pose on it are fused in turn. */

#include "rig/fuse.h"
#include "rig/rig.h"

enum { SWEEPS = 30 };

/* A sighting ties one photograph to one board. Both are nodes, with a pose that is known or not yet. */
typedef struct {
    bb_pose pose;
    bool known, ambiguous;
} node;

typedef struct {
    const bb_sighting *sightings;
    size_t count;
    size_t *board_of, *image_of; /* nodes, for each sighting; boards come first */
    bb_rig_member *members;
    size_t board_count, node_count;
    node *nodes;
    bb_view_of *views; /* scratch, as is `agrees` */
    bool *agrees;
} graph;

static bb_status build(bb_arena *arena, graph *g) {
    BB_NEW(arena, g->board_of, g->count);
    BB_NEW(arena, g->image_of, g->count);
    BB_NEW(arena, g->members, g->count);
    BB_NEW(arena, g->nodes, 2 * g->count);
    BB_NEW(arena, g->views, g->count);
    BB_NEW(arena, g->agrees, g->count);
    for (size_t i = 0; i < g->count; i++) {
        g->board_of[i] = bb_find_member(g->members, g->board_count, g->sightings[i].board);
        if (g->board_of[i] == g->board_count)
            g->members[g->board_count++].board = g->sightings[i].board;
    }
    g->node_count = g->board_count;
    for (size_t i = 0; i < g->count; i++) {
        size_t first = 0;
        while (g->sightings[first].image != g->sightings[i].image)
            first++;
        g->image_of[i] = first < i ? g->image_of[first] : g->node_count++;
    }
    return BB_OK;
}

/* Fuses a node from its known neighbours. While `wary`, a pose that might be the mirror one is not passed on. */
static bool update(const graph *g, size_t index, bool wary) {
    size_t count = 0;
    for (size_t i = 0; i < g->count; i++) {
        const node *board = &g->nodes[g->board_of[i]], *image = &g->nodes[g->image_of[i]];
        if (g->board_of[i] == index && image->known)
            g->views[count++] = (bb_view_of){image->pose, BB_IDENTITY_POSE, g->sightings[i].estimate};
        else if (g->image_of[i] == index && board->known)
            g->views[count++] = (bb_view_of){BB_IDENTITY_POSE, board->pose, g->sightings[i].estimate};
    }
    bb_pose_estimate estimate;
    if (!bb_fuse(g->views, count, &estimate, g->agrees) || (wary && estimate.ambiguous))
        return false;
    g->nodes[index] = (node){estimate.pose, true, estimate.ambiguous};
    return true;
}

static void spread(const graph *g, bool wary) {
    for (bool grew = true; grew;) {
        grew = false;
        for (size_t i = 0; i < g->node_count; i++)
            grew |= !g->nodes[i].known && update(g, i, wary);
    }
}

static bb_status estimate_layout(bb_arena *arena, graph *g, const char *origin, bb_rig **rig) {
    BB_TRY(build(arena, g));
    const size_t first = origin ? bb_find_member(g->members, g->board_count, origin) : 0;
    BB_REQUIRE(first < g->board_count, "origin \"%s\" is in no photograph", origin);
    g->nodes[first] = (node){BB_IDENTITY_POSE, true, false};
    spread(g, true);
    spread(g, false);
    for (size_t i = 0; i < g->board_count; i++)
        BB_REQUIRE(g->nodes[i].known, "no chain of photographs links \"%s\" to \"%s\": take one that shows both",
                   g->members[i].board, g->members[first].board);
    /* The origin moves too, which converges far sooner than holding it, and the frame is put back afterwards. */
    for (size_t step = 0; step < SWEEPS * g->node_count; step++)
        update(g, g->node_count - 1 - step % g->node_count, false);
    const bb_pose to_origin = bb_invert(&g->nodes[first].pose);
    for (size_t i = 0; i < g->board_count; i++) {
        BB_REQUIRE(!g->nodes[i].ambiguous,
                   "every view of \"%s\" leaves its mirror pose open: add a closer or more oblique one",
                   g->members[i].board);
        g->members[i].pose = i == first ? BB_IDENTITY_POSE : bb_compose(&to_origin, &g->nodes[i].pose);
    }
    return bb_rig_create(g->members, g->board_count, rig);
}

bb_status bb_rig_estimate(const bb_sighting *sightings, size_t count, const char *origin, bb_rig **rig) {
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    BB_REQUIRE(count > 0, "sightings is empty: no board was seen");
    BB_TRY(bb_check_sightings(sightings, count));
    bb_arena arena = {0};
    const bb_status status = estimate_layout(&arena, &(graph){.sightings = sightings, .count = count}, origin, rig);
    bb_arena_free(&arena);
    return status;
}
