#include "pipeline/rig_search.h"

#include "base/sort.h"
#include "search/verify/constants.h"
#include "search/verify/verify.h"

enum { MOST_PREDICTED = 16, ROUNDS = 2 }; /* for each rig and round, the largest first */
static const double LEAST_PIXELS = 40;    /* of a board's image, below which nothing could certify it */
static const double PREDICTED_ODDS = 9;   /* nats: one place is tried, where a search tries thousands */
static const double SURE_MARGIN = 40;     /* below which a lone face's mirror pose is tried too */

bb_status bb_sought_rigs_open(const bb_gallery *gallery, const bb_rig *const *rigs, size_t count,
                              bb_sought_rigs *sought) {
    BB_REQUIRE(rigs || count == 0, "rigs is NULL");
    BB_NEW(&sought->arena, sought->items, count);
    BB_NEW(&sought->arena, sought->shapes, gallery->board_count);
    for (size_t r = 0; r < count; r++) {
        BB_REQUIRE(rigs[r], "rigs[%zu] is NULL", r);
        bb_sought_rig *own = &sought->items[sought->count++];
        own->rig = bb_rig_retain(rigs[r]);
        BB_NEW(&sought->arena, own->boards, own->rig->count + 1); /* the last is for every other board */
        for (size_t m = 0; m < own->rig->count; m++)
            own->boards[m] = BB_NONE;
        for (size_t b = 0; b < gallery->board_count; b++) {
            const size_t member = bb_names_find(&own->rig->names, gallery->boards[b]->info.name);
            if (gallery->boards[b]->info.sized)
                own->boards[member] = b;
            if (!sought->shapes[b])
                sought->shapes[b] = bb_rig_shape(own->rig, member, gallery->boards[b]);
        }
    }
    return BB_OK;
}

void bb_sought_rigs_close(bb_sought_rigs *sought) {
    for (size_t r = 0; r < sought->count; r++)
        bb_rig_free(sought->items[r].rig);
    bb_arena_free(&sought->arena);
}

typedef struct {
    bb_hypothesis **items;
    uint64_t *keys;
    size_t count;
} predictions;

static bb_status predict(const bb_search *search, size_t index, bb_pose pose, bb_appearance appearance,
                         predictions *all) {
    const bb_board *board = search->gallery->boards[index];
    bb_placement placement = bb_search_blank(search, index);
    double pixel[2], map[4];
    placement.pose = bb_exactly_rigid(pose);
    if (!bb_place_locally(&placement, (double[]){0, 0}, pixel, map) || !bb_in_image(search->pyramid, pixel))
        return BB_OK;
    const double area = (map[0] * map[3] - map[1] * map[2]) * board->info.width * board->info.height;
    if (area < LEAST_PIXELS)
        return BB_OK;
    BB_NEW(search->arena, all->items[all->count], 1);
    *all->items[all->count] = (bb_hypothesis){
        .board = index,
        .odds = PREDICTED_ODDS,
        .is_predicted = true,
        .alignment = {.board = board, .placement = placement, .box = bb_whole_board(board), .appearance = appearance}};
    all->keys[all->count++] = bb_descending_key((float)area);
    return BB_OK;
}

/* Under each pose that the rig may have. */
static bb_status predict_missing(const bb_search *search, const bb_sought_rig *sought, predictions *all) {
    const bb_rig *rig = sought->rig;
    bb_finding *first = NULL;
    bb_rig_sighting *sightings;
    bb_pose_estimate estimate;
    size_t count = 0;
    bool *is_found;
    int *used, located = 0;
    BB_NEW(search->arena, sightings, search->findings->count);
    BB_NEW(search->arena, used, search->findings->count);
    BB_NEW(search->arena, is_found, rig->count);
    for (bb_finding *f = search->findings->items; f != search->findings->items + search->findings->count; f++) {
        const size_t member = bb_names_find(&rig->names, search->gallery->boards[f->board]->info.name);
        if (member < rig->count && sought->boards[member] != BB_NONE) {
            sightings[count++] = (bb_rig_sighting){.board = rig->members[member].board, .estimate = &f->estimate};
            is_found[member] = true, first = first && first->score > f->score ? first : f;
        }
    }
    BB_TRY(bb_rig_locate_with(rig, sightings, count, &estimate, used));
    for (size_t i = 0; i < count; i++)
        located |= used[i];
    if (count == 1 && first && !estimate.ambiguous && first->branches.margin < SURE_MARGIN) {
        const size_t member = bb_names_find(&rig->names, sightings[0].board);
        const bb_pose back = bb_invert(&rig->members[member].pose);
        estimate.ambiguous = 1, estimate.alternative = bb_compose(&first->branches.rival.placement.pose, &back);
    }
    BB_NEW(search->arena, all->items, 2 * rig->count);
    BB_NEW(search->arena, all->keys, 2 * rig->count);
    for (size_t i = 0; first && located && i < (estimate.ambiguous ? 2 : 1) * rig->count; i++) {
        const size_t m = i % rig->count;
        if (!is_found[m] && sought->boards[m] != BB_NONE)
            BB_TRY(predict(search, sought->boards[m],
                           bb_compose(i == m ? &estimate.pose : &estimate.alternative, &rig->members[m].pose),
                           first->appearance, all));
    }
    return bb_sort_by_key(all->items, all->count, sizeof(bb_hypothesis *), all->keys);
}

bb_status bb_search_rigs(const bb_search *search, const bb_sought_rigs *rigs) {
    for (size_t r = 0; r < rigs->count && search->camera; r++) {
        for (size_t round = 0, before = 0; round < ROUNDS && before < search->findings->added; round++) {
            predictions all = {0};
            before = search->findings->added;
            BB_TRY(predict_missing(search, &rigs->items[r], &all));
            search->deadline->missed |= all.count && bb_clock() >= search->deadline->time;
            if (all.count && !search->deadline->missed)
                BB_TRY(bb_verify(search, all.items, BB_MIN(all.count, (size_t)MOST_PREDICTED),
                                 search->budget->fine_pixels, &(bb_uncertified){0}));
        }
    }
    return BB_OK;
}
