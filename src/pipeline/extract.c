/* Every blob of an image with its descriptor and matches, for research and training. */
#include <stdlib.h>
#include <string.h>

#include "features/network.h"
#include "match/nearest.h"
#include "pipeline/detector.h"

static const float LEAST_SIMILARITY = 0.5F;
enum { MATCHES_PER_FEATURE = 3, ROOM_PER_FEATURE = 256 };

typedef struct {
    bb_features features; /* first, so that the public pointer is also ours */
    bb_pyramid pyramid;
    bb_arena arena;
} owned_features;

static bb_status copy_given(bb_arena *arena, const bb_ellipse *ellipses, size_t count, bb_ellipses *blobs) {
    for (size_t i = 0; i < count; i++) {
        const bb_ellipse *e = &ellipses[i];
        BB_REQUIRE(isfinite(e->x + e->y + e->xx * e->yy) && e->xx > 0 && bb_ellipse_scale(e) > 0 &&
                       fabsf(e->polarity) == 1,
                   "ellipses[%zu] must be finite, with a positive definite shape and a polarity of 1 or -1", i);
    }
    BB_NEW(arena, blobs->items, count);
    memcpy(blobs->items, ellipses, count * sizeof *ellipses);
    blobs->count = count;
    return BB_OK;
}

static bb_status describe_and_match(owned_features *owned, const bb_gallery *gallery, bb_ellipses blobs) {
    bb_features *features = &owned->features;
    float *patches, *descriptors;
    BB_NEW(&owned->arena, patches, blobs.count * features->angles * features->radii);
    BB_NEW(&owned->arena, descriptors, blobs.count * features->dimensions);
    bb_describe(&owned->pyramid, &gallery->weights, blobs, patches, descriptors);
    bb_similar_pairs similar;
    BB_TRY(bb_find_similar(&owned->arena, owned->pyramid.queue, gallery, blobs.count,
                           (bb_nearness){LEAST_SIMILARITY, ROOM_PER_FEATURE, true}, &similar));
    bb_keep_most_similar(&similar, MATCHES_PER_FEATURE);
    bb_match *matches;
    BB_NEW(&owned->arena, matches, similar.count);
    for (size_t i = 0; i < similar.count; i++)
        matches[i] = bb_match_of(gallery, similar.items[i]);
    features->patches = patches;
    features->descriptors = descriptors;
    features->matches = matches;
    features->match_count = similar.count;
    return BB_OK;
}

static bb_status extract(bb_detector *detector, const bb_image *image, const bb_ellipse *ellipses, size_t count,
                         owned_features *owned) {
    bb_grey_source source;
    BB_TRY(bb_grey_open(image, &source));
    const bb_network *network = &detector->gallery->weights.descriptor;
    owned->features =
        (bb_features){.angles = network->grid.angles, .radii = network->grid.radii, .dimensions = network->outputs};
    if (BB_MIN(image->width, image->height) < BB_SMALLEST_IMAGE)
        return BB_OK;
    bb_pyramid_build(detector->queue, &source, (bb_region){0, 0, image->width, image->height}, 1, &owned->pyramid);
    bb_ellipses seeds, blobs;
    if (ellipses) {
        BB_TRY(copy_given(&owned->arena, ellipses, count, &blobs));
        seeds = blobs;
    } else {
        BB_TRY(bb_find_all_blobs(&owned->arena, detector->method, &owned->pyramid, detector->gallery->kinds, &seeds,
                                 &blobs));
    }
    owned->features.count = blobs.count;
    owned->features.seeds = seeds.items;
    owned->features.ellipses = blobs.items;
    return describe_and_match(owned, detector->gallery, blobs);
}

typedef struct {
    const bb_image *image;
    const bb_ellipse *ellipses;
    size_t count;
    bb_features **features;
} extraction;

static bb_status extract_owned(bb_detector *detector, bb_arena *arena, void *context) {
    (void)arena;
    const extraction *call = context;
    owned_features *owned = calloc(1, sizeof *owned);
    const bb_status status =
        owned ? extract(detector, call->image, call->ellipses, call->count, owned) : BB_OUT_OF_MEMORY();
    bb_queue_report(detector->queue, &(bb_statistics){0}); /* keeps this call out of the next frame's figures */
    if (bb_queue_settle(detector->queue, status) == BB_OK)
        *call->features = (bb_features *)owned;
    else
        bb_features_free((bb_features *)owned);
    return status;
}

bb_status bb_detector_extract(bb_detector *detector, const bb_image *image, const bb_ellipse *ellipses, size_t count,
                              bb_features **features) {
    BB_REQUIRE_GIVEN(features);
    *features = NULL;
    return bb_detector_run(detector, extract_owned, &(extraction){image, ellipses, count, features});
}

void bb_features_free(bb_features *features) {
    if (features)
        bb_arena_free(&((owned_features *)features)->arena);
    free(features);
}
