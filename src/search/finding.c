#include "search/finding.h"

#include <string.h>

static const double SAME_PLACE = 0.25; /* of the board's reach */
enum { MOST_POINTS_TESTED = 16, TILES = 4 };

bool bb_finding_claims(const bb_gallery *gallery, const bb_finding *finding, const double pixel[2]) {
    const bb_sight sight = finding->map.seen ? bb_sight_at(&finding->map, pixel[0], pixel[1]) : BB_SEEN_AT_EDGE;
    if (sight != BB_SEEN_AT_EDGE)
        return sight == BB_SEEN_WHOLE;
    const bb_board_info *board = &gallery->boards[finding->board]->info;
    double point[2];
    return bb_unplace(bb_finding_placement(finding), pixel, point) && fabs(point[0]) < board->width / 2 &&
           fabs(point[1]) < board->height / 2;
}

bool bb_same_copy(const bb_placement *a, const bb_placement *b, const double point[2]) {
    double pixel[2], back[2];
    return bb_place(a, point, pixel) && bb_unplace(b, pixel, back) &&
           hypot(back[0] - point[0], back[1] - point[1]) < SAME_PLACE * a->reach;
}

static bool explains(const bb_gallery *gallery, const bb_finding *stronger, const bb_finding *weaker) {
    const double *point = weaker->point_count ? weaker->points[0].board : (const double[]){0, 0};
    if (stronger->board == weaker->board &&
        bb_same_copy(bb_finding_placement(weaker), bb_finding_placement(stronger), point))
        return true;
    const size_t tested = BB_MIN(weaker->point_count, (size_t)MOST_POINTS_TESTED);
    size_t claimed = 0;
    for (size_t i = 0; i < tested; i++)
        claimed += bb_finding_claims(gallery, stronger, weaker->points[i].pixel);
    return 2 * claimed > tested;
}

bb_status bb_findings_add(bb_arena *arena, const bb_gallery *gallery, bb_findings *findings, bb_finding finding) {
    if (bb_finding_placement(&finding)->camera ? !bb_estimate_pose(&finding.branches, &finding.estimate)
                                               : !isfinite(finding.branches.best.cost))
        return BB_OK;
    for (size_t i = 0; i < findings->count; i++)
        if (findings->items[i].score >= finding.score && explains(gallery, &findings->items[i], &finding))
            return BB_OK;
    size_t kept = 0;
    for (size_t i = 0; i < findings->count; i++)
        if (findings->items[i].score >= finding.score || !explains(gallery, &finding, &findings->items[i]))
            findings->items[kept++] = findings->items[i];
    findings->count = kept;
    if (kept == findings->capacity) {
        bb_finding *larger;
        BB_NEW(arena, larger, 2 * kept + 16);
        findings->items = kept ? memcpy(larger, findings->items, kept * sizeof *larger) : larger;
        findings->capacity = 2 * kept + 16;
    }
    findings->items[findings->count++] = finding;
    findings->added++;
    return BB_OK;
}

bb_finding bb_finding_of_points(const bb_gallery *gallery, size_t board, const bb_branches *branches, bb_pair *points,
                                size_t count, double score) {
    const bb_board_info *info = &gallery->boards[board]->info;
    unsigned tiles = 0; /* of a coarse grid over the board, that hold a point */
    for (size_t i = 0; i < count; i++) {
        const int column = (int)bb_clamp((points[i].board[0] / info->width + 0.5) * TILES, 0, TILES - 1);
        const int row = (int)bb_clamp((points[i].board[1] / info->height + 0.5) * TILES, 0, TILES - 1);
        tiles |= 1U << (row * TILES + column);
    }
    return (bb_finding){.board = board,
                        .branches = *branches,
                        .score = score,
                        .visible = __builtin_popcount(tiles) / bb_square(TILES),
                        .points = points,
                        .point_count = count};
}
