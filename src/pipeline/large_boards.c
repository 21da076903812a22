/* One quadratic field cannot follow a large board through an unknown lens, so the board is cut into patches, and each
 * gets an alignment of its own. */
#include "pipeline/large_boards.h"

#include <stdlib.h>

#include "geometry/minimal.h"
#include "geometry/refine.h"
#include "photometric/align.h"
#include "search/verify/constants.h"

/* A large board's centres are measured again, on up to so many pixels. With a camera the caller has its pose, and so
 * only a board that was aligned at a quarter of its size pays for that. */
static const double CENTRE_PIXELS = 600000, POSED_CENTRE_PIXELS = 120000;
/* Below this, the first measurement has nearly all that can be measured. */
static const double LEAST_CENTRE_PIXELS = 15000;
static const double PATCH_PIXELS = 110;          /* a patch's side */
static const double LOOSEST_PATCH_CENTRE = 0.06; /* standard deviation in pixels, at full resolution */

static const bb_effort PATCH_EFFORT = {
    .steps = 5, .tolerance = 0.02F, .faintest = 0.1, .suppleness = 0.02, .rim_distrust = 0.97F, .centres = 512};
enum { MOST_PATCHES_A_SIDE = 12, LEAST_GUIDES = 10 };
static const double OVERLAP = 0.08;      /* of a patch's side, on each side of it */
static const double WIDEST_SIGMA = 0.06; /* of that; a wider blob keeps the whole board's measurement */
static const double GUIDE_REACH = 1.5;   /* in sides */

typedef struct {
    bb_alignment alignment;
    bb_box own; /* the alignment's box, less the overlap */
} patch;

static bool is_inside(const bb_box *box, const double point[2]) {
    return point[0] >= box->low[0] && point[0] < box->high[0] && point[1] >= box->low[1] && point[1] < box->high[1];
}

/* A homography through the whole board's centres, the nearer ones counting for more. False if the patch is hidden. */
static bool place_patch(const bb_finding *finding, double side, bb_pair *guides, bb_alignment *alignment) {
    double middle[2];
    bb_pair corners[4] = {0};
    size_t count = 0;
    bb_box_point(&alignment->box, 0.5, 0.5, middle);
    for (int i = 0; i < 4; i++) {
        bb_box_point(&alignment->box, i == 1 || i == 2, i > 1, corners[i].board);
        if (!bb_place(bb_finding_placement(finding), corners[i].board, corners[i].pixel))
            return false;
    }
    for (size_t i = 0; i < finding->point_count; i++) {
        const bb_pair *point = &finding->points[i];
        const double away =
            (bb_square(point->board[0] - middle[0]) + bb_square(point->board[1] - middle[1])) / bb_square(side);
        if (away < bb_square(GUIDE_REACH)) {
            guides[count] = *point;
            guides[count++].deviation += away;
        }
    }
    alignment->placement = bb_placement_blank(NULL, &alignment->board->info);
    bb_homography_through(corners, alignment->placement.H);
    const bb_problem problem = bb_pairs_problem(guides, count);
    if (count >= LEAST_GUIDES)
        alignment->placement = bb_refine(&problem, &alignment->placement).placement;
    return count > 0;
}

static bool is_exact(const bb_pair *centre, int shrink) {
    return centre->deviation < LOOSEST_PATCH_CENTRE * sqrt(shrink);
}

static int largest_first(const void *a, const void *b) {
    const bb_pair *x = a, *y = b;
    return x->sigma != y->sigma ? BB_COMPARE(y->sigma, x->sigma) : BB_COMPARE(x->board[0], y->board[0]);
}

static bb_status gather(bb_arena *arena, const patch *patches, size_t count, double side, bb_finding *finding) {
    bb_pair *points;
    size_t kept = 0;
    BB_NEW(arena, points, finding->point_count + count * PATCH_EFFORT.centres);
    for (size_t i = 0; i < finding->point_count; i++)
        if (finding->points[i].sigma > WIDEST_SIGMA * side && is_exact(&finding->points[i], 2))
            points[kept++] = finding->points[i];
    for (const patch *p = patches; p < patches + count; p++) {
        bb_evidence evidence;
        bb_pair *measured;
        size_t measured_count = 0;
        BB_TRY(bb_weigh(arena, &p->alignment, &evidence));
        if (evidence.agreement >= CERTAIN_AGREEMENT)
            BB_TRY(bb_measured_centres(arena, &p->alignment, &evidence.map, &measured, &measured_count));
        for (size_t i = 0; i < measured_count; i++)
            if (is_inside(&p->own, measured[i].board) && measured[i].sigma <= WIDEST_SIGMA * side &&
                is_exact(&measured[i], p->alignment.shrink))
                points[kept++] = measured[i];
    }
    qsort(points, kept, sizeof *points, largest_first);
    if (2 * kept > finding->point_count)
        finding->points = points, finding->point_count = kept;
    return BB_OK;
}

static bb_status measure(const bb_search *search, int shrink, double area, bb_finding *finding) {
    const bb_board *board = search->gallery->boards[finding->board];
    const bb_box whole = bb_whole_board(board);
    const double size[2] = {board->info.width, board->info.height};
    const double side = PATCH_PIXELS * shrink * sqrt(size[0] * size[1] / area);
    const int columns = (int)bb_clamp(round(size[0] / side), 1, MOST_PATCHES_A_SIDE),
              rows = (int)bb_clamp(round(size[1] / side), 1, MOST_PATCHES_A_SIDE);
    patch *patches;
    bb_alignment **alignments;
    bb_pair *guides;
    size_t count = 0;
    BB_NEW(search->arena, patches, (size_t)columns * rows);
    BB_NEW(search->arena, alignments, (size_t)columns * rows);
    BB_NEW(search->arena, guides, finding->point_count);
    for (int i = 0; i < columns * rows; i++) {
        const int column = i % columns, row = i / columns;
        patch *p = &patches[count];
        p->alignment = (bb_alignment){.board = board,
                                      .appearance = finding->appearance,
                                      .pixels = 8 * bb_square(PATCH_PIXELS),
                                      .least_shrink = shrink};
        bb_box_point(&whole, (double)column / columns, (double)row / rows, p->own.low);
        bb_box_point(&whole, (column + 1.0) / columns, (row + 1.0) / rows, p->own.high);
        for (int axis = 0; axis < 2; axis++) {
            p->alignment.box.low[axis] = fmax(p->own.low[axis] - OVERLAP * side, whole.low[axis]);
            p->alignment.box.high[axis] = fmin(p->own.high[axis] + OVERLAP * side, whole.high[axis]);
        }
        if (place_patch(finding, side, guides, &p->alignment))
            alignments[count++] = &p->alignment;
    }
    BB_TRY(bb_align(search->arena, search->pyramid, &PATCH_EFFORT, alignments, count));
    return gather(search->arena, patches, count, side, finding);
}

bb_status bb_measure_large_boards(const bb_search *search) {
    for (bb_finding *finding = search->findings->items; finding != search->findings->items + search->findings->count;
         finding++) {
        const bb_board_info *board = &search->gallery->boards[finding->board]->info;
        double middle[2], half[2], pixel[2], map[4];
        bb_bounds_of_pairs(finding->points, finding->point_count, middle, half);
        if (!finding->map.seen || finding->has_centroids ||
            !bb_place_locally(bb_finding_placement(finding), middle, pixel, map))
            continue;
        const double area = (map[0] * map[3] - map[1] * map[2]) * board->width * board->height;
        const double shown = fmin(area, (double)search->pyramid->width * search->pyramid->height);
        const double budget = search->camera ? POSED_CENTRE_PIXELS : CENTRE_PIXELS;
        const int shrink = 1 << (int)bb_clamp(ceil(log2(shown / budget) / 2), 0, MAX_LEVELS);
        if (shown < (search->camera ? 4 * search->budget->fine_pixels : LEAST_CENTRE_PIXELS))
            continue;
        if (bb_clock() >= search->deadline->time) {
            search->deadline->missed = true;
            break;
        }
        BB_TRY(measure(search, shrink, area, finding));
    }
    bb_statistics_lap(search->statistics, "seconds.centres");
    return BB_OK;
}
