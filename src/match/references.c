#include "match/references.h"

#include "features/network.h"
#include "match/shipped_references.h"
#include "selftest/selftest.h"

static const double PIXELS_PER_SIGMA = 1.5; /* of the smallest blob that is described */
static const double LARGEST_SIDE = 4096;    /* pixels */

static void quantise(const float *descriptor, int dimensions, int8_t *steps) {
    float largest = 1e-20F;
    for (int i = 0; i < dimensions; i++)
        largest = fmaxf(largest, fabsf(descriptor[i]));
    for (int i = 0; i < dimensions; i++)
        steps[i] = (int8_t)lround(bb_clamp(127 * descriptor[i] / largest, -127, 127));
}

static bb_status describe_board(bb_arena *arena, bb_queue *queue, bb_gallery *gallery, size_t index) {
    const bb_board *board = gallery->boards[index];
    const bb_network *network = &gallery->weights.descriptor;
    const size_t first = gallery->first_reference[index],
                 patch_size = (size_t)network->grid.angles * network->grid.radii;
    bb_ellipses blobs = {.count = gallery->first_reference[index + 1] - first};
    const double width = board->info.width, height = board->info.height;
    const double density =
        fmin(PIXELS_PER_SIGMA / bb_board_ranked(board, blobs.count - 1)->sigma, LARGEST_SIDE / fmax(width, height));
    const bb_region whole = {0, 0, (int)fmax(ceil(density * width), BB_SMALLEST_IMAGE),
                             (int)fmax(ceil(density * height), BB_SMALLEST_IMAGE)};
    uint8_t *pixels;
    float *patches, *descriptors;
    BB_NEW(arena, pixels, (size_t)whole.width * whole.height);
    BB_NEW(arena, blobs.items, blobs.count);
    BB_NEW(arena, patches, blobs.count * patch_size);
    BB_NEW(arena, descriptors, blobs.count * network->outputs);
    const double map[4] = {whole.width / width, 0, 0, whole.height / height};
    for (size_t i = 0; i < blobs.count; i++) {
        const bb_blob *blob = bb_board_ranked(board, i);
        blobs.items[i] = (bb_ellipse){.x = (float)((blob->x + width / 2) * map[0] - 0.5),
                                      .y = (float)((blob->y + height / 2) * map[3] - 0.5),
                                      .polarity = bb_board_sign(board)};
        bb_ellipse_set_shape(&blobs.items[i], map, blob->sigma);
    }

    bb_grey_source source;
    bb_pyramid pyramid;
    BB_TRY(bb_board_render(board, whole.width, whole.height, pixels));
    BB_TRY(bb_grey_open(&(bb_image){.pixels = pixels, .width = whole.width, .height = whole.height, .channels = 1},
                        &source));
    bb_pyramid_build(queue, &source, whole, 1, &pyramid);
    bb_describe(&pyramid, &gallery->weights, blobs, patches, descriptors);
    BB_TRY(bb_queue_wait(queue));
    for (size_t i = 0; i < blobs.count; i++) {
        quantise(descriptors + i * network->outputs, network->outputs,
                 gallery->descriptors + (first + i) * network->outputs);
        gallery->rings[first + i] = bb_rings_of(patches + i * patch_size, &network->grid);
    }
    return BB_OK;
}

static bb_status describe_on(const bb_device *device, void *context) {
    bb_gallery *gallery = context;
    bb_queue *queue;
    BB_TRY(bb_queue_create(device, false, &queue));
    bb_networks_upload(queue, &gallery->weights);
    bb_status status = BB_OK;
    for (size_t i = 0; i < gallery->board_count && status == BB_OK; i++) {
        if (bb_has_shipped_references(gallery, i))
            continue;
        bb_arena arena = {0};
        status = bb_queue_settle(queue, describe_board(&arena, queue, gallery, i));
        bb_arena_free(&arena);
    }
    bb_queue_free(queue);
    return status;
}

bb_status bb_gallery_describe(bb_gallery *gallery) {
    for (size_t i = 0; i < gallery->board_count; i++)
        if (bb_has_shipped_references(gallery, i))
            bb_copy_shipped_references(gallery, i);
    return bb_on_sound_device(bb_compute_of(&gallery->compute), NULL, describe_on, gallery);
}

void bb_reference_descriptor(const bb_gallery *gallery, size_t reference, float *values, size_t stride) {
    const size_t dimensions = gallery->weights.descriptor.outputs;
    const int8_t *steps = gallery->descriptors + reference * dimensions;
    int squares = 0;
    for (size_t d = 0; d < dimensions; d++)
        squares += steps[d] * steps[d];
    const float scale = squares ? 1 / sqrtf((float)squares) : 0;
    for (size_t d = 0; d < dimensions; d++)
        values[d * stride] = scale * (float)steps[d];
}

bb_status bb_gallery_get_references(const bb_gallery *gallery, size_t index, size_t *count, int *dimensions,
                                    uint32_t *blobs, float *descriptors) {
    BB_REQUIRE_GIVEN(gallery);
    BB_REQUIRE_GIVEN(count);
    BB_REQUIRE_GIVEN(dimensions);
    BB_REQUIRE(index < gallery->board_count, "index %zu is beyond the gallery's %zu boards", index,
               gallery->board_count);
    const size_t first = gallery->first_reference[index];
    *count = gallery->first_reference[index + 1] - first;
    *dimensions = gallery->weights.descriptor.outputs;
    for (size_t rank = 0; rank < *count; rank++) {
        if (blobs)
            blobs[rank] = gallery->boards[index]->by_size[rank];
        if (descriptors)
            bb_reference_descriptor(gallery, first + rank, descriptors + rank * *dimensions, 1);
    }
    return BB_OK;
}
