#include "features/weights.h"

#include <string.h>

#include "base/numbers.h"
#include "io/binary.h"

/* Made by the build from models/descriptor.bbw. */
extern const unsigned char bb_shipped_weights[];
extern const size_t bb_shipped_weights_size;

/* Version 2 adds a patch's smoothing, and the screen's second output. Version 3 adds the paper's sampling and pooling.
 */
static const bb_binary_format FORMAT = {"BBWEIGHT", "weights", 3};

enum { MAX_FILE_MB = 256, MAX_CHANNELS = 1024, MAX_ACTIVATIONS = 1 << 20 };
enum { ZEROS = MAX_CHANNELS }; /* at the start of the parameters, read in place of the padding */

/* A count from the file, or -1 if it is absurd. */
static int read_count(bb_reader *reader) {
    const uint32_t count = bb_reader_uint32(reader);
    return count <= MAX_PATCH_SAMPLES ? (int)count : -1;
}

static bb_status read_grid(bb_arena *arena, bb_reader *reader, bb_network *network) {
    bb_patch_grid *grid = &network->grid;
    grid->angles = read_count(reader);
    grid->radii = read_count(reader);
    bb_reader_copy(reader, &grid->inner, sizeof grid->inner);
    bb_reader_copy(reader, &grid->outer, sizeof grid->outer);
    grid->taps = read_count(reader);
    if (reader->version >= 2)
        bb_reader_copy(reader, &grid->smoothing, sizeof grid->smoothing);
    if (reader->version >= 3)
        bb_reader_copy(reader, &grid->phase, sizeof grid->phase), grid->is_plain = read_count(reader) != 0;
    if (!(grid->phase >= 0 && grid->phase < 1))
        return BB_FAIL(BB_ERROR_FORMAT, "a patch's phase must be from 0 to 1");
    if (!(grid->smoothing >= 0 && grid->smoothing <= 4))
        return BB_FAIL(BB_ERROR_FORMAT, "a patch's smoothing must be from 0 to 4 sigmas");
    if (grid->angles < CPU_LANES || grid->angles % CPU_LANES || grid->radii < 2 ||
        grid->angles * grid->radii > MAX_PATCH_SAMPLES ||
        !(grid->inner > 0 && grid->outer > grid->inner && grid->outer < 1e4F) || grid->taps < 1 || grid->taps > 8)
        return BB_FAIL(
            BB_ERROR_FORMAT,
            "a patch needs a multiple of %d angles, 2 or more ascending radii, at most %d samples and 1 to 8 taps",
            CPU_LANES, MAX_PATCH_SAMPLES);
    network->table_size = 2 * (size_t)grid->angles + grid->radii;
    BB_NEW(arena, network->table, network->table_size);
    for (int a = 0; a < grid->angles; a++) {
        network->table[a] = (float)cos(2 * BB_PI * (a + (double)grid->phase) / grid->angles);
        network->table[grid->angles + a] = (float)sin(2 * BB_PI * (a + (double)grid->phase) / grid->angles);
    }
    for (int r = 0; r < grid->radii; r++)
        network->table[2 * grid->angles + r] =
            (float)(grid->inner * pow((double)grid->outer / grid->inner, r / (grid->radii - 1.0)));
    return BB_OK;
}

/* Given the input's shape, reads the rest. Returns whether the kernels can run the layer. */
static bool read_shape(bb_reader *reader, bb_layer *layer) {
    bb_layer_shape *s = &layer->shape;
    const int kind = read_count(reader);
    int *const fields[] = {&s->out_channels,  &s->angle_taps,     &s->radius_taps, &s->angle_stride,
                           &s->radius_stride, &s->radius_padding, &s->relu};
    for (size_t i = 0; i < BB_LENGTH(fields); i++)
        *fields[i] = read_count(reader);
    s->side = 0.25F;
    if (reader->version >= 3 && kind == BB_LAYER_BLUR_POOL)
        s->repeats_edge = read_count(reader) != 0, bb_reader_copy(reader, &s->side, sizeof s->side);
    if (!(s->side >= 0 && s->side <= 0.5F) || kind < 0 || kind > BB_LAYER_NORMALISE || s->out_channels < 1 ||
        s->out_channels > MAX_CHANNELS || s->out_channels % CHANNEL_BLOCK || s->angle_taps % 2 != 1 ||
        s->angle_taps > s->angles || s->angle_stride < 1 || s->angles % s->angle_stride || s->radius_stride < 1 ||
        s->radius_padding < 0 || s->radius_padding >= s->radius_taps ||
        s->radius_taps > s->radii + 2 * s->radius_padding)
        return false;
    layer->kind = (bb_layer_kind)kind;
    s->out_angles = kind == BB_LAYER_ANGLE_MAXIMUM ? 1 : s->angles / s->angle_stride;
    s->out_radii = (s->radii + 2 * s->radius_padding - s->radius_taps) / s->radius_stride + 1;
    if ((double)s->out_angles * s->out_radii * s->out_channels > MAX_ACTIVATIONS)
        return false;
    if (kind == BB_LAYER_CONVOLUTION)
        return true;
    if (kind == BB_LAYER_BLUR_POOL)
        return s->out_channels == s->channels && s->angle_taps == 3 && s->radius_taps == 3;
    return s->out_channels == s->channels && s->out_radii == s->radii &&
           (kind == BB_LAYER_ANGLE_MAXIMUM || s->angles * s->radii == 1);
}

/* The file has [output][tap][input] and then the biases; the kernels want the outputs in blocks. */
static bb_status read_parameters(bb_reader *reader, bb_layer_shape *shape, bb_network *network) {
    const size_t depth = (size_t)shape->angle_taps * shape->radius_taps * shape->channels,
                 outputs = shape->out_channels;
    const uint8_t *stored = bb_reader_take(reader, (depth + 1) * outputs, sizeof(float));
    if (!stored)
        return BB_FAIL(BB_ERROR_FORMAT, "the weights end early");
    float *weights = network->parameters + network->parameter_count;
    for (size_t o = 0; o < outputs; o++)
        for (size_t k = 0; k < depth; k++, stored += sizeof(float))
            memcpy(&weights[(o / CHANNEL_BLOCK * depth + k) * CHANNEL_BLOCK + o % CHANNEL_BLOCK], stored,
                   sizeof(float));
    memcpy(weights + depth * outputs, stored, outputs * sizeof(float));
    for (size_t i = 0; i < (depth + 1) * outputs; i++)
        if (!isfinite(weights[i]))
            return BB_FAIL(BB_ERROR_FORMAT, "the weights hold NaN or infinity");
    shape->weights = (int)network->parameter_count;
    shape->biases = shape->weights + (int)(depth * outputs);
    network->parameter_count += (depth + 1) * outputs;
    return BB_OK;
}

/* A window over all the radii reads one run of memory, which the kernels take faster as so many channels. */
static void merge_radii(bb_layer_shape *s) {
    if (s->radius_taps == s->radii && s->radius_padding == 0 && s->radii * s->channels <= MAX_CHANNELS) {
        s->channels *= s->radii;
        s->radii = s->radius_taps = 1;
    }
}

static bb_status read_network(bb_arena *arena, bb_reader *reader, bb_network *network) {
    BB_TRY(read_grid(arena, reader, network));
    network->layer_count = read_count(reader);
    if (network->layer_count < 1 || network->layer_count > BB_MAX_LAYERS)
        return BB_FAIL(BB_ERROR_FORMAT, "a network must have 1 to %d layers", BB_MAX_LAYERS);
    BB_NEW(arena, network->parameters, ZEROS + reader->rest.size / sizeof(float));
    network->parameter_count = ZEROS;
    bb_layer_shape last = {.out_angles = network->grid.angles, .out_radii = network->grid.radii, .out_channels = 1};
    network->widest = (size_t)last.out_angles * last.out_radii;
    for (int i = 0; i < network->layer_count; i++) {
        bb_layer *layer = &network->layers[i];
        layer->shape =
            (bb_layer_shape){.angles = last.out_angles, .radii = last.out_radii, .channels = last.out_channels};
        if (!read_shape(reader, layer))
            return BB_FAIL(BB_ERROR_FORMAT, "layer %d has a kind or a shape that the kernels cannot run", i);
        if (layer->kind == BB_LAYER_CONVOLUTION) {
            BB_TRY(read_parameters(reader, &layer->shape, network));
            merge_radii(&layer->shape);
        }
        last = layer->shape;
        network->widest = BB_MAX(network->widest, (size_t)last.out_angles * last.out_radii * last.out_channels);
    }
    network->outputs = last.out_channels;
    if (last.out_angles * last.out_radii != 1 || network->outputs > BB_MAX_DIMENSIONS)
        return BB_FAIL(BB_ERROR_FORMAT, "a network must end in one vector of at most %d values", BB_MAX_DIMENSIONS);
    return BB_OK;
}

bb_status bb_weights_parse(bb_arena *arena, bb_bytes file, bb_weights *weights) {
    bb_reader reader;
    BB_TRY(bb_reader_open(&FORMAT, file, &reader));
    *weights = (bb_weights){.screens_sparse = reader.version >= 2};
    memcpy(&weights->identity, file.data + file.size - sizeof weights->identity,
           sizeof weights->identity); /* its checksum */
    BB_TRY(read_network(arena, &reader, &weights->descriptor));
    if (weights->descriptor.layers[weights->descriptor.layer_count - 1].kind != BB_LAYER_NORMALISE)
        return BB_FAIL(BB_ERROR_FORMAT, "the descriptor's last layer must normalise");
    if (reader.rest.size)
        BB_TRY(read_network(arena, &reader, &weights->screen));
    return reader.rest.size || reader.overrun ? BB_FAIL(BB_ERROR_FORMAT, "the layers do not fill the file") : BB_OK;
}

bb_status bb_weights_load(bb_arena *arena, const char *path, bb_weights *weights) {
    bb_bytes file = {bb_shipped_weights, bb_shipped_weights_size};
    if (path)
        BB_TRY(bb_file_read(arena, path, MAX_FILE_MB, &file));
    return bb_in_context(bb_weights_parse(arena, file, weights), path ? path : "the shipped weights");
}
