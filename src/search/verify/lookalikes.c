/* An alignment takes any part that disagrees for an occluder, so scores hardly tell lookalikes apart. Their residuals
 * do: they are the same wherever the boards are, and what remains comes from where they differ. */
#include "search/verify/lookalikes.h"

#include "board/family.h"
#include "search/verify/constants.h"

static const double MOST_MISFIT = 0.5,
                    LEAST_MISFIT = 0.003; /* of the pattern's variance; the former is an occluder's */
static const double PALEST_INK = 0.7;     /* of the usual, that a shadow explains */
/* Nats by which a board must fit better, and a share of its agreement for what the model of the image lacks. */
static const double LEAST_LEAD = 3, LEAD_SHARE = 0.04, MOST_EXTRA_LEAD = 6;

typedef struct {
    bb_lookalike turned;
    const bb_board *pattern; /* that board, or a stranger of its size */
} rival;

/* Lays another board over the candidate's. */
static bool lay_over(const bb_search *search, const bb_candidate *c, rival own, bb_hypothesis *laid) {
    const bb_lookalike other = own.turned;
    const bb_board *board = own.pattern;
    const bb_board_info *under = &c->alignment.board->info;
    *laid = (bb_hypothesis){.board = other.board, .odds = c->hypothesis->odds};
    for (int i = 0; i < 4; i++) {
        bb_pair *corner = &laid->corners[i];
        double point[2];
        bb_box_point(&c->alignment.box, i == 1 || i == 2 ? 0.85 : 0.15, i > 1 ? 0.85 : 0.15, point);
        if (!bb_place(&c->branches.best.placement, point, corner->pixel))
            return false;
        point[0] /= under->width, point[1] /= under->height;
        bb_turn_by_quarters(4 - other.quarters, point);
        corner->board[0] = point[0] * board->info.width, corner->board[1] = point[1] * board->info.height;
        corner->deviation = 1;
    }
    laid->alignment.appearance = c->alignment.appearance;
    if (!bb_hypothesis_place(search, laid))
        return false;
    laid->alignment.board = board;
    laid->alignment.box = bb_whole_board(board);
    laid->alignment.least_shrink = c->alignment.shrink;
    return true;
}

/* The usual grey levels for a unit of ink. */
static double gain_of(const bb_alignment *alignment) {
    double sum = 0, weight = 1e-30;
    for (const bb_block *b = alignment->blocks;
         b != alignment->blocks + (size_t)alignment->fit->columns * alignment->fit->rows; b++)
        sum += b->signal * b->gain * b->gain, weight += b->signal;
    return sqrt(sum / weight);
}

/* The log-likelihood of an independent sample, but for a constant. */
static double likelihood_of(const bb_candidate *c, double gain, double contrast) {
    const bb_alignment *alignment = &c->alignment;
    double sum = 0, pixels = 1e-9;
    if (!alignment->fit)
        return -INFINITY;
    for (const bb_block *b = alignment->blocks;
         b != alignment->blocks + (size_t)alignment->fit->columns * alignment->fit->rows; b++) {
        for (int i = 0; i < BLOCK_CELLS; i++) {
            /* A block's own gain would explain bare paper as a blob with no ink. */
            const double own = fabsf(b->gain) / gain, lacking = fmax(PALEST_INK - own, 0);
            const double misfit = (b->cells.misfit[i] * own * own + b->cells.signal[i] * lacking * lacking) / contrast;
            sum -= b->cells.pixels[i] * log(LEAST_MISFIT + fmin(misfit, MOST_MISFIT)) / 2, pixels += b->cells.pixels[i];
        }
    }
    return sum / pixels;
}

/* The winner is the candidate itself, the alignment of a rival, or NULL if none stands out. */
static bb_status contest(const bb_search *search, bb_candidate *c, const rival *rivals, size_t rival_count,
                         bb_candidate **winner) {
    const rival own = {{(uint32_t)c->hypothesis->board, 0}, c->alignment.board};
    bb_search untraced = *search;
    bb_hypothesis *laid, **listed;
    bb_candidates all;
    size_t count = 0;
    BB_NEW(search->arena, laid, rival_count + 1);
    BB_NEW(search->arena, listed, rival_count + 1);
    for (size_t i = 0; i <= rival_count; i++) {
        listed[count] = &laid[i];
        count += lay_over(search, c, i ? rivals[i - 1] : own, &laid[i]);
    }
    untraced.trace = NULL;
    *winner = NULL;
    BB_TRY(bb_candidates_open(search, listed, count, INFINITY, &all));
    BB_TRY(bb_align_once(&untraced, all));
    const double gain = gain_of(&c->alignment);
    double best = -INFINITY, second = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        const double likelihood = likelihood_of(all.items[i], gain, c->alignment.fit->contrast);
        second = fmax(second, fmin(best, likelihood));
        if (likelihood > best)
            best = likelihood, *winner = all.items[i];
    }
    const double samples = c->evidence.samples / fmax(c->evidence.seen_share, 0.1);
    if (!(samples * (best - second) > LEAST_LEAD + fmin(LEAD_SHARE * c->evidence.agreement, MOST_EXTRA_LEAD)))
        *winner = NULL;
    else if (*winner && (*winner)->hypothesis == laid)
        *winner = c;
    return BB_OK;
}

bb_status bb_settle_lookalikes(const bb_search *search, bb_candidates *candidates) {
    size_t kept = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        bb_candidate *c = candidates->items[i];
        const bb_lookalikes *others = &search->gallery->lookalikes[c->hypothesis->board];
        bb_candidate *winner = others->count ? NULL : c;
        rival rivals[BB_MOST_LOOKALIKES];
        for (size_t k = 0; k < others->count; k++)
            rivals[k] = (rival){others->items[k], search->gallery->boards[others->items[k].board]};
        if (others->count && c->odds >= PLAUSIBLE)
            BB_TRY(contest(search, c, rivals, others->count, &winner));
        candidates->items[kept] = winner;
        kept += winner != NULL;
    }
    candidates->count = kept;
    return BB_OK;
}

bb_status bb_beats_strangers(const bb_search *search, bb_candidate *c, bool *beats) {
    const bb_board *board = c->alignment.board;
    const uint32_t index = (uint32_t)c->hypothesis->board;
    bb_board *made[BB_FAMILY_LOOKALIKES] = {0};
    rival rivals[BB_FAMILY_LOOKALIKES + 3];
    bb_candidate *winner = c;
    bb_status status = BB_OK;
    size_t count = 0;
    for (int k = 0; k < BB_FAMILY_LOOKALIKES && board->info.family && status == BB_OK; k++) {
        rivals[count].turned.board = index;
        status = bb_family_lookalike(&board->info, k, &made[k], &rivals[count].turned.quarters);
        rivals[count++].pattern = made[k];
    }
    for (int quarters = 1; quarters < 4 && c->hypothesis->is_predicted && !search->gallery->self_similarity[index];
         quarters++)
        rivals[count++] = (rival){{index, quarters}, board};
    if (count && status == BB_OK)
        status = contest(search, c, rivals, count, &winner);
    for (int k = 0; k < BB_FAMILY_LOOKALIKES; k++)
        bb_board_free(made[k]);
    *beats = winner == c;
    return status;
}
