/* Runs a network on the log-polar patches of blobs. */
#pragma once

#include "features/ellipse.h"
#include "features/pyramid.h"
#include "features/weights.h"

/* Queues the upload of both networks. */
void bb_networks_upload(bb_queue *queue, const bb_weights *weights);

/* Queues the descriptors of `blobs`, and their patches unless `patches` is NULL. The descriptors also stay on the
 * device, in BB_BUFFER_QUERIES, for bb_find_similar. `descriptors` may be NULL too. */
void bb_describe(const bb_pyramid *pyramid, const bb_weights *weights, bb_ellipses blobs, float *patches,
                 float *descriptors);

/* Queues the screen on the `count` blobs that bb_fit_blobs left on the device. It gives screen.outputs values a blob.
 */
void bb_screen(const bb_pyramid *pyramid, const bb_weights *weights, size_t count, float *outputs);

/* Queues one layer. `place` is where the first patch goes in the output; only a network's last layer uses one. */
void bb_launch_layer(bb_queue *queue, const bb_layer *layer, bb_buffer parameters, size_t patches, bb_buffer from,
                     bb_buffer to, size_t place);
