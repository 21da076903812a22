/* An alignment takes any part that disagrees for an occluder, so scores hardly tell lookalikes apart. Their residuals
 * do: they are the same wherever the boards are, and what remains comes from where they differ. */
#include "search/verify/lookalikes.h"

#include "search/verify/constants.h"

static const double MOST_MISFIT = 0.5,
                    LEAST_MISFIT = 0.003; /* of the pattern's variance; the former is an occluder's */
static const double PALEST_INK = 0.7;     /* of the usual, that a shadow explains */
/* Nats by which a board must fit better, and a share of its agreement for what the model of the image lacks. */
static const double LEAST_LEAD = 3, LEAD_SHARE = 0.04, MOST_EXTRA_LEAD = 6;

/* Lays another board over the candidate's. */
static bool lay_over(const bb_search *search, const bb_candidate *c, bb_lookalike other, bb_hypothesis *laid) {
    const bb_board *board = search->gallery->boards[other.board];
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
    if (!isfinite(c->odds))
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

static bb_status settle(const bb_search *search, bb_candidate *c, bb_candidate **winner) {
    const bb_lookalikes *others = &search->gallery->lookalikes[c->hypothesis->board];
    bb_hypothesis *laid, **listed;
    bb_candidates all;
    size_t count = 0;
    BB_NEW(search->arena, laid, others->count + 1);
    BB_NEW(search->arena, listed, others->count + 1);
    for (size_t i = 0; i <= others->count; i++) {
        listed[count] = &laid[i];
        count +=
            lay_over(search, c, i ? others->items[i - 1] : (bb_lookalike){(uint32_t)c->hypothesis->board, 0}, &laid[i]);
    }
    BB_TRY(bb_candidates_open(search, listed, count, INFINITY, &all));
    BB_TRY(bb_align_once(search, all));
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
    else if (*winner && (*winner)->hypothesis->board == c->hypothesis->board)
        *winner = c;
    return BB_OK;
}

bb_status bb_settle_lookalikes(const bb_search *search, bb_candidates *candidates) {
    size_t kept = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        bb_candidate *c = candidates->items[i], *winner = c;
        if (search->gallery->lookalikes[c->hypothesis->board].count) {
            winner = NULL;
            if (c->odds >= PLAUSIBLE)
                BB_TRY(settle(search, c, &winner));
        }
        candidates->items[kept] = winner;
        kept += winner != NULL;
    }
    candidates->count = kept;
    return BB_OK;
}
