#include "features/network.h"

#include "features/blob_fit.h"

/* Patches go through in batches whose activations stay in a CPU's cache, or fill a GPU. */
enum { CPU_BATCH_BYTES = 3 << 20, GPU_BATCH_BYTES = 32 << 20 };
enum { FLOPS_PER_SAMPLE = 24 };

typedef struct {
    const bb_network *network;
    bb_buffer table, parameters;
} resident_network;

static resident_network descriptor_of(const bb_weights *weights) {
    return (resident_network){&weights->descriptor, BB_BUFFER_DESCRIPTOR_TABLE, BB_BUFFER_DESCRIPTOR_PARAMETERS};
}

static resident_network screen_of(const bb_weights *weights) {
    return (resident_network){&weights->screen, BB_BUFFER_SCREEN_TABLE, BB_BUFFER_SCREEN_PARAMETERS};
}

void bb_networks_upload(bb_queue *queue, const bb_weights *weights) {
    const resident_network both[] = {descriptor_of(weights), screen_of(weights)};
    for (size_t i = 0; i < BB_LENGTH(both); i++) {
        bb_queue_write(queue, both[i].table, both[i].network->table, both[i].network->table_size * sizeof(float));
        bb_queue_write(queue, both[i].parameters, both[i].network->parameters,
                       both[i].network->parameter_count * sizeof(float));
    }
}

void bb_launch_layer(bb_queue *queue, const bb_layer *layer, bb_buffer parameters, size_t patches, bb_buffer from,
                     bb_buffer to, size_t place) {
    const bb_layer_shape *s = &layer->shape;
    const bb_argument shape = BB_VALUE(*s), input = BB_BUFFER_AT(from), output = BB_BUFFER_AT(to);
    const size_t rows = patches * s->out_angles * s->out_radii;
    switch (layer->kind) {
    case BB_LAYER_CONVOLUTION:
        BB_LAUNCH(queue, network_convolve, bb_product_groups(queue, rows),
                  bb_divide_up(s->out_channels, PRODUCT_COLUMNS), shape, BB_INT(rows), input, BB_BUFFER_AT(parameters),
                  output);
        bb_queue_note_work(queue, BB_KERNEL_network_convolve,
                           2.0 * (double)rows * s->out_channels * s->angle_taps * s->radius_taps * s->channels);
        break;
    case BB_LAYER_BLUR_POOL: BB_LAUNCH(queue, network_blur_pool, patches, 1, shape, input, output); break;
    case BB_LAYER_ANGLE_MAXIMUM: BB_LAUNCH(queue, network_angle_maximum, patches, 1, shape, input, output); break;
    case BB_LAYER_NORMALISE:
        BB_LAUNCH(queue, network_normalise, patches, 1, shape, input, output, BB_INT(place));
        break;
    }
}

/* Runs on the blobs in BB_BUFFER_FRAMES. With `keep`, the outputs gather in BB_BUFFER_QUERIES instead of being read. */
static void run(const bb_pyramid *pyramid, resident_network resident, size_t count, bool keep, float *patches,
                float *outputs) {
    bb_queue *queue = pyramid->queue;
    const bb_network *network = resident.network;
    const size_t patch_size = (size_t)network->grid.angles * network->grid.radii,
                 widest = network->widest * sizeof(float);
    const size_t batch =
        BB_MIN(bb_divide_up(bb_queue_device(queue)->cpu_shape ? CPU_BATCH_BYTES : GPU_BATCH_BYTES, widest), count);
    bb_queue_reserve(queue, BB_BUFFER_ACTIVATIONS_A, batch * widest);
    bb_queue_reserve(queue, BB_BUFFER_ACTIVATIONS_B, batch * widest);
    for (size_t first = 0; first < count; first += batch) {
        const size_t size = BB_MIN(batch, count - first);
        bb_buffer current = BB_BUFFER_ACTIVATIONS_A;
        BB_LAUNCH(queue, log_polar, size, 1, BB_BUFFER_AT(pyramid->pixels), BB_BUFFER_AT(pyramid->levels),
                  BB_BUFFER(FRAMES), BB_INT(first), BB_VALUE(network->grid), BB_BUFFER_AT(resident.table),
                  BB_BUFFER_AT(current));
        bb_queue_note_work(queue, BB_KERNEL_log_polar,
                           (double)(size * patch_size) * network->grid.taps * FLOPS_PER_SAMPLE);
        if (patches)
            bb_queue_read(queue, current, patches + first * patch_size, size * patch_size * sizeof(float));
        for (int i = 0; i < network->layer_count; i++) {
            const bool kept = keep && i == network->layer_count - 1;
            const bb_buffer next =
                current == BB_BUFFER_ACTIVATIONS_A ? BB_BUFFER_ACTIVATIONS_B : BB_BUFFER_ACTIVATIONS_A;
            bb_launch_layer(queue, &network->layers[i], resident.parameters, size, current,
                            kept ? BB_BUFFER_QUERIES : next, kept ? first : 0);
            current = next;
        }
        if (!keep)
            bb_queue_read(queue, current, outputs + first * network->outputs, size * network->outputs * sizeof(float));
    }
}

void bb_describe(const bb_pyramid *pyramid, const bb_weights *weights, bb_ellipses blobs, float *patches,
                 float *descriptors) {
    const size_t bytes = blobs.count * weights->descriptor.outputs * sizeof(float);
    bb_upload_blobs(pyramid, blobs);
    bb_queue_reserve(pyramid->queue, BB_BUFFER_QUERIES, bytes);
    run(pyramid, descriptor_of(weights), blobs.count, true, patches, NULL);
    if (descriptors)
        bb_queue_read(pyramid->queue, BB_BUFFER_QUERIES, descriptors, bytes);
}

void bb_screen(const bb_pyramid *pyramid, const bb_weights *weights, size_t count, float *outputs) {
    run(pyramid, screen_of(weights), count, false, NULL, outputs);
}
