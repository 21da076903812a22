#include "photometric/align.h"

#include "base/parallel.h"
#include "photometric/prior.h"
#include "photometric/window.h"

enum { FLOPS_PER_BLOCK = 200000 };     /* two thirds of them in the Gram matrix */
enum { MOST_BLOCKS_A_LAUNCH = 16384 }; /* 3 GFLOP, well inside a display driver's patience */
enum { CPU_FITS_A_BATCH = 16 };        /* whose residuals stay in the cache from one step to the next */

/* The fits of one launch, packed as the device takes them. */
typedef struct {
    bb_fit *fits;
    bb_alignment **owners;
    bb_projected_blob *blobs;
    uint32_t *blob_indices;
    bb_block *blocks;
    bb_centre *centres;
    size_t fit_count, blob_count, block_count;
} batch;

typedef struct {
    const bb_pyramid *pyramid;
    const bb_effort *effort;
    bb_alignment *const *alignments;
    const batch *into;
} layout;

/* Leaves a fit with no columns if there is nothing to compare. */
static bb_status lay_out(const void *context, size_t index) {
    const layout *l = context;
    bb_alignment *alignment = l->alignments[index];
    bb_fit *fit = &l->into->fits[index];
    const int first = fit->first_blob;
    alignment->fit = NULL;
    if (!bb_window_open(l->pyramid, alignment, fit)) {
        fit->columns = 0;
        return BB_OK;
    }
    bb_prior_set(l->pyramid, l->effort, alignment, fit);
    fit->first_blob = first;
    fit->blob_count =
        bb_window_project(alignment, fit, l->effort->faintest, l->into->blobs + first, l->into->blob_indices + first);
    return BB_OK;
}

static bb_status pack(bb_arena *arena, const bb_pyramid *pyramid, const bb_effort *effort,
                      bb_alignment *const *alignments, size_t count, batch *b) {
    BB_NEW(arena, b->fits, count);
    BB_NEW(arena, b->owners, count);
    for (size_t i = 0; i < count; i++) {
        b->fits[i].first_blob = (int)b->blob_count;
        b->blob_count += BB_MIN(alignments[i]->board->info.blob_count, (size_t)BB_MOST_DRAWN_BLOBS);
    }
    BB_NEW(arena, b->blobs, b->blob_count);
    BB_NEW(arena, b->blob_indices, b->blob_count);
    BB_TRY(bb_in_parallel(lay_out, &(layout){pyramid, effort, alignments, b}, count, 60));
    for (size_t i = 0; i < count; i++) {
        if (b->fits[i].columns == 0)
            continue;
        b->fits[i].first_block = (int)b->block_count;
        b->block_count += (size_t)b->fits[i].columns * b->fits[i].rows;
        b->owners[b->fit_count] = alignments[i];
        b->fits[b->fit_count++] = b->fits[i];
    }
    BB_NEW(arena, b->blocks, b->block_count);
    BB_NEW(arena, b->centres, b->fit_count * effort->centres);
    for (int f = 0; f < (int)b->fit_count; f++)
        for (int k = 0; k < b->fits[f].columns * b->fits[f].rows; k++)
            b->blocks[b->fits[f].first_block + k].fit = bb_window_covers(&b->fits[f], k) ? f : -1;
    return BB_OK;
}

void bb_launch_step(bb_queue *queue, size_t fits, bool measured) {
    BB_LAUNCH(queue, pattern_step, fits, 1, BB_BUFFER(FITS), BB_BUFFER(PROJECTED_BLOBS), BB_BUFFER(SPLATS),
              BB_BUFFER(SPANS), BB_BUFFER(BLOCKS), BB_BUFFER(GRAMS), BB_INT(measured));
}

static void enqueue(const bb_pyramid *pyramid, const bb_effort *effort, const batch *b) {
    bb_queue *queue = pyramid->queue;
    const size_t centre_bytes = b->fit_count * effort->centres * sizeof *b->centres;
    bb_queue_write(queue, BB_BUFFER_FITS, b->fits, b->fit_count * sizeof *b->fits);
    bb_queue_write(queue, BB_BUFFER_PROJECTED_BLOBS, b->blobs, b->blob_count * sizeof *b->blobs);
    bb_queue_write(queue, BB_BUFFER_BLOCKS, b->blocks, b->block_count * sizeof *b->blocks);
    bb_queue_reserve(queue, BB_BUFFER_SPLATS, (b->blob_count + 1) * sizeof(bb_splat));
    bb_queue_reserve(queue, BB_BUFFER_SPANS, (b->blob_count + CPU_LANES) * sizeof(uint32_t));
    bb_queue_reserve(queue, BB_BUFFER_GRAMS, b->block_count * GRAM_SIZE * sizeof(float));
    bb_queue_reserve(queue, BB_BUFFER_RESIDUALS, b->block_count * KEPT_PLANES * BLOCK_PIXELS * sizeof(float));
    for (int step = 0; step <= effort->steps; step++) {
        for (size_t first = 0; step > 0 && first < b->block_count; first += MOST_BLOCKS_A_LAUNCH)
            BB_LAUNCH(queue, pattern_measure, BB_MIN(b->block_count - first, (size_t)MOST_BLOCKS_A_LAUNCH), 1,
                      BB_BUFFER_AT(pyramid->pixels), BB_BUFFER(FITS), BB_BUFFER(SPLATS), BB_BUFFER(SPANS),
                      BB_INT(first), BB_BUFFER(BLOCKS), BB_BUFFER(GRAMS), BB_BUFFER(RESIDUALS));
        bb_launch_step(queue, b->fit_count, step > 0);
    }
    if (effort->centres) {
        bb_queue_write(queue, BB_BUFFER_CENTRES, b->centres, centre_bytes);
        BB_LAUNCH(queue, pattern_centres, effort->centres, b->fit_count, BB_BUFFER(FITS), BB_BUFFER(SPLATS),
                  BB_BUFFER(BLOCKS), BB_BUFFER(RESIDUALS), BB_INT(effort->centres), BB_BUFFER(CENTRES));
        bb_queue_read(queue, BB_BUFFER_CENTRES, b->centres, centre_bytes);
    }
    bb_queue_read(queue, BB_BUFFER_FITS, b->fits, b->fit_count * sizeof *b->fits);
    bb_queue_read(queue, BB_BUFFER_BLOCKS, b->blocks, b->block_count * sizeof *b->blocks);
}

static void hand_out(bb_queue *queue, const bb_effort *effort, const batch *b) {
    for (size_t k = 0; k < b->block_count; k++)
        if (b->blocks[k].fit >= 0)
            bb_queue_note_work(queue, BB_KERNEL_pattern_measure,
                               (double)b->fits[b->blocks[k].fit].taken * FLOPS_PER_BLOCK);
    for (size_t f = 0; f < b->fit_count; f++) {
        const bb_fit *fit = &b->fits[f];
        bb_alignment *alignment = b->owners[f];
        if (fit->finished < 0)
            continue;
        alignment->fit = fit;
        alignment->appearance = bb_appearance_of(fit, alignment->shrink);
        alignment->blocks = b->blocks + fit->first_block;
        alignment->projected = b->blobs + fit->first_blob;
        alignment->blobs = b->blob_indices + fit->first_blob;
        alignment->centres = b->centres + f * effort->centres;
        alignment->centre_count = (size_t)BB_MIN(effort->centres, fit->blob_count);
    }
}

bb_status bb_align(bb_arena *arena, const bb_pyramid *pyramid, const bb_effort *effort, bb_alignment *const *alignments,
                   size_t count) {
    const size_t size = bb_queue_device(pyramid->queue)->cpu_shape ? CPU_FITS_A_BATCH : count + 1,
                 total = bb_divide_up(count, size);
    size_t fits = 0;
    batch *batches;
    BB_NEW(arena, batches, total);
    for (size_t i = 0; i < total; i++) {
        BB_TRY(pack(arena, pyramid, effort, alignments + i * size, BB_MIN(size, count - i * size), &batches[i]));
        fits += batches[i].fit_count;
    }
    if (fits == 0)
        return BB_OK;
    for (size_t i = 0; i < total; i++)
        if (batches[i].fit_count)
            enqueue(pyramid, effort, &batches[i]);
    BB_TRY(bb_queue_wait(pyramid->queue));
    for (size_t i = 0; i < total; i++)
        hand_out(pyramid->queue, effort, &batches[i]);
    return BB_OK;
}
