/* The networks' layers and the matching, on activations that tell their own place. */
#include "features/network.h"
#include "selftest/checks.h"

enum { ANGLES = 4, RADII = 3, CHANNELS = 16, WIDE = 32, TAPS = 9 };
static const bb_layer_shape SAME = {ANGLES, RADII, CHANNELS, ANGLES, RADII, CHANNELS, 3, 3, 1, 1, 1, 0, 0, 0, 0, 0.25F};

static double input_at(int angle, int radius, int channel) {
    return radius < 0 || radius >= RADII ? 0 : 100 * ((angle + ANGLES) % ANGLES) + 20 * radius + channel + 1;
}

static bb_status run_layer(bb_exam *exam, bb_layer_kind kind, bb_layer_shape shape, float **output) {
    const size_t inputs = (size_t)ANGLES * RADII * CHANNELS, output_bytes = sizeof(float) * ANGLES * RADII * WIDE;
    float *input;
    BB_NEW(exam->arena, input, inputs);
    for (int i = 0; i < (int)inputs; i++)
        input[i] = (float)input_at(i / CHANNELS / RADII, i / CHANNELS % RADII, i % CHANNELS);
    BB_NEW(exam->arena, *output, output_bytes / sizeof(float));
    bb_queue_write(exam->queue, BB_BUFFER_ACTIVATIONS_A, input, inputs * sizeof *input);
    bb_queue_write(exam->queue, BB_BUFFER_ACTIVATIONS_B, *output, output_bytes);
    bb_launch_layer(exam->queue, &(bb_layer){kind, shape}, BB_BUFFER_SCREEN_PARAMETERS, 1, BB_BUFFER_ACTIVATIONS_A,
                    BB_BUFFER_ACTIVATIONS_B, 0);
    return bb_exam_read(exam, BB_BUFFER_ACTIVATIONS_B, output_bytes, output);
}

/* Output o is twice channel o % 16 of tap o % 9, less a bias. */
bb_status bb_check_network_convolve(bb_exam *exam) {
    bb_layer_shape shape = SAME;
    shape.out_channels = WIDE, shape.relu = 1, shape.weights = CHANNELS,
    shape.biases = CHANNELS + WIDE * TAPS * CHANNELS;
    float *parameters, *output;
    BB_NEW(exam->arena, parameters, shape.biases + WIDE);
    for (int o = 0; o < WIDE; o++) {
        parameters[shape.weights + ((o / CHANNEL_BLOCK * TAPS + o % TAPS) * CHANNELS + o % CHANNELS) * CHANNEL_BLOCK +
                   o % CHANNEL_BLOCK] = 2;
        parameters[shape.biases + o] = (float)-o;
    }
    bb_queue_write(exam->queue, BB_BUFFER_SCREEN_PARAMETERS, parameters, (shape.biases + WIDE) * sizeof *parameters);
    BB_TRY(run_layer(exam, BB_LAYER_CONVOLUTION, shape, &output));
    for (int i = 0; i < ANGLES * RADII * WIDE; i++) {
        const int o = i % WIDE, angle = i / WIDE / RADII + o % TAPS / 3 - 1, radius = i / WIDE % RADII + o % 3 - 1;
        bb_expect(exam, output[i], fmax(2 * input_at(angle, radius, o % CHANNELS) - o, 0), 1e-3);
    }
    return BB_OK;
}

/* Away from the seam and the padding, the input is linear and a blur leaves it. */
bb_status bb_check_network_blur_pool(bb_exam *exam) {
    float *output;
    BB_TRY(run_layer(exam, BB_LAYER_BLUR_POOL, SAME, &output));
    for (int angle = 1; angle < ANGLES - 1; angle++)
        for (int channel = 0; channel < CHANNELS; channel++)
            bb_expect(exam, output[(angle * RADII + 1) * CHANNELS + channel], input_at(angle, 1, channel), 1e-3);
    return BB_OK;
}

bb_status bb_check_network_angle_maximum(bb_exam *exam) {
    float *output;
    BB_TRY(run_layer(exam, BB_LAYER_ANGLE_MAXIMUM, SAME, &output));
    for (int i = 0; i < RADII * CHANNELS; i++)
        bb_expect(exam, output[i], input_at(ANGLES - 1, i / CHANNELS, i % CHANNELS), 0);
    return BB_OK;
}

/* The first vector is 1 to n, whose squares sum to n (n + 1) (2 n + 1) / 6. */
bb_status bb_check_network_normalise(bb_exam *exam) {
    float *output;
    BB_TRY(run_layer(exam, BB_LAYER_NORMALISE, SAME, &output));
    for (int i = 0; i < CHANNELS; i++)
        bb_expect(exam, output[i], (i + 1) / sqrt(CHANNELS * (CHANNELS + 1) * (2 * CHANNELS + 1) / 6.0), 1e-4);
    return BB_OK;
}

/* Query q is axis q, and so is one reference in a place of its own. */
bb_status bb_check_nearest(bb_exam *exam) {
    enum { QUERIES = 11, REFERENCES = 2 * PRODUCT_COLUMNS, APART = 5 };
    const bb_layer_shape dense = {1, 1, CHANNELS, 1, 1, REFERENCES, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0};
    float *queries, *references;
    bb_similar_pair *found;
    int *count;
    BB_NEW(exam->arena, queries, (size_t)QUERIES * CHANNELS);
    BB_NEW(exam->arena, references, (size_t)REFERENCES * CHANNELS);
    BB_NEW(exam->arena, count, 1);
    for (int q = 0; q < QUERIES; q++) {
        queries[q * CHANNELS + q] = 1;
        references[(APART * q / CHANNEL_BLOCK * CHANNELS + q) * CHANNEL_BLOCK + APART * q % CHANNEL_BLOCK] = 0.75F;
    }
    bb_queue_write(exam->queue, BB_BUFFER_QUERIES, queries, sizeof *queries * QUERIES * CHANNELS);
    bb_queue_write(exam->queue, BB_BUFFER_REFERENCES, references, sizeof *references * REFERENCES * CHANNELS);
    bb_queue_write(exam->queue, BB_BUFFER_COUNT, count, sizeof *count);
    bb_queue_reserve(exam->queue, BB_BUFFER_SIMILAR_PAIRS, QUERIES * sizeof *found);
    BB_LAUNCH(exam->queue, nearest, bb_product_groups(exam->queue, QUERIES), 1, BB_VALUE(dense), BB_INT(0),
              BB_INT(QUERIES), BB_BUFFER(QUERIES), BB_BUFFER(REFERENCES), BB_FLOAT(0.5), BB_BUFFER(SIMILAR_PAIRS),
              BB_INT(QUERIES), BB_BUFFER(COUNT));
    BB_TRY(bb_exam_read(exam, BB_BUFFER_COUNT, sizeof *count, &count));
    BB_TRY(bb_exam_read(exam, BB_BUFFER_SIMILAR_PAIRS, QUERIES * sizeof *found, &found));
    bb_expect(exam, *count, QUERIES, 0);
    for (int i = 0; i < QUERIES; i++) {
        bb_expect(exam, found[i].reference, (double)APART * found[i].query, 0);
        bb_expect(exam, found[i].similarity, 0.75, 1e-5);
    }
    return BB_OK;
}
