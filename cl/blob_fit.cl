/* Refines each blob's centre and shape: a quadratic fitted to the log of its inverted intensity by IRLS.
 *
 * A lane is a blob. Samples lie on a grid in the whitened frame, which keeps the normal equations well conditioned in
 * single precision and lets the spacing grow with the blob. The grid is laid again around each new estimate. */

#define WINDOW 2.0f /* sigmas */
#define GRID_STEP 0.62f
#define SAMPLES 37 /* a 7 x 7 grid without its corners */
#define TERMS 6
#define FRAME_FLOATS 6
#define STUDENT_FREEDOM 4.0f
#define RESOLVED 2.0f /* pixels along the short axis */

/* A value for each sample of each of the group's blobs. In private memory these would be a GPU's slow scratch. */
#define FIT_GROUP (CPU_SHAPE ? 1 : GPU_FIT_GROUP)
#define SAMPLE_FLOATS (SAMPLES * FIT_GROUP * LANES)
#define OF_SAMPLE(values, i) LOCAL_LANES((values) + (i)*FIT_GROUP * LANES)

/* clang-format off */
static constant char GRID_X[SAMPLES] = {
            -1,  0,  1,
        -2, -1,  0,  1,  2,
    -3, -2, -1,  0,  1,  2,  3,
    -3, -2, -1,  0,  1,  2,  3,
    -3, -2, -1,  0,  1,  2,  3,
        -2, -1,  0,  1,  2,
            -1,  0,  1,
};
static constant char GRID_Y[SAMPLES] = {
            -3, -3, -3,
        -2, -2, -2, -2, -2,
    -1, -1, -1, -1, -1, -1, -1,
     0,  0,  0,  0,  0,  0,  0,
     1,  1,  1,  1,  1,  1,  1,
         2,  2,  2,  2,  2,
             3,  3,  3,
};
/* clang-format on */

INLINE void grid_terms(int i, float *terms) {
    const float u = GRID_X[i] * GRID_STEP, v = GRID_Y[i] * GRID_STEP;
    terms[0] = 1.0f, terms[1] = u, terms[2] = v, terms[3] = u * u, terms[4] = 2 * u * v, terms[5] = v * v;
}

/* Weighted least squares, by elimination on the normal equations. */
INLINE void fit_quadratic(local const float *logs, local const float *weights, lanes *theta) {
    lanes normal[TRIANGLE(TERMS, 0)] = {0};
    theta[0] = theta[1] = theta[2] = theta[3] = theta[4] = theta[5] = 0.0f;
    FOR_ROLLED(int i = 0; i < SAMPLES; i++) {
        float terms[TERMS];
        grid_terms(i, terms);
        FOR_UNROLLED(int row = 0; row < TERMS; row++) {
            const lanes weighted = OF_SAMPLE(weights, i) * terms[row];
            theta[row] += weighted * OF_SAMPLE(logs, i);
            FOR_UNROLLED(int column = 0; column < TERMS; column++)
                if (column <= row)
                    normal[TRIANGLE(row, column)] += weighted * terms[column];
        }
    }
    FOR_UNROLLED(int pivot = 0; pivot < TERMS; pivot++) {
        FOR_UNROLLED(int row = TERMS - 1; row > 0; row--) {
            if (row <= pivot)
                continue;
            const lanes factor = normal[TRIANGLE(row, pivot)] / normal[TRIANGLE(pivot, pivot)];
            theta[row] -= factor * theta[pivot];
            FOR_UNROLLED(int column = 1; column < TERMS; column++)
                if (column > pivot && column <= row)
                    normal[TRIANGLE(row, column)] -= factor * normal[TRIANGLE(column, pivot)];
        }
    }
    FOR_UNROLLED(int row = TERMS - 1; row >= 0; row--) {
        FOR_UNROLLED(int later = 1; later < TERMS; later++)
            if (later > row)
                theta[row] -= normal[TRIANGLE(later, row)] * theta[later];
        theta[row] /= normal[TRIANGLE(row, row)];
    }
}

/* Weights from a Student-t and uniform mixture. The inliers are the k smallest residuals, for the k that maximises the
 * paper's marginal score. With Stirling's formula, nu = k - 6 and outliers spread over the unit contrast, that score is
 * -(nu / 2) (1 + ln(2 pi RSS / nu)). Counting each sample's rank stands in for sorting. */
INLINE void reweigh(local const float *depths, local const float *logs, const lanes *theta, local float *weights) {
    local float *squares = weights; /* until those are known */
    FOR_ROLLED(int i = 0; i < SAMPLES; i++) {
        float terms[TERMS];
        grid_terms(i, terms);
        lanes residual = OF_SAMPLE(logs, i);
        FOR_UNROLLED(int k = 0; k < TERMS; k++)
            residual -= theta[k] * terms[k];
        OF_SAMPLE(squares, i) = residual * residual * OF_SAMPLE(depths, i) * OF_SAMPLE(depths, i);
    }
    lanes best = -INFINITY, limit = INFINITY, variance = 1.0f;
    FOR_ROLLED(int i = 0; i < SAMPLES; i++) {
        lanes freedom = -TERMS, sum = 1e-4f; /* no image is cleaner than this */
        FOR_ROLLED(int j = 0; j < SAMPLES; j++) {
            const int_lanes within = OF_SAMPLE(squares, j) <= OF_SAMPLE(squares, i);
            freedom = within ? freedom + 1.0f : freedom;
            sum = within ? sum + OF_SAMPLE(squares, j) : sum;
        }
        const lanes score = -0.5f * freedom * (1.0f + quick_log(2 * M_PI_F * sum / larger(freedom, 1.0f)));
        const int_lanes better = score > best && freedom >= SAMPLES / 2.0f;
        best = better ? score : best;
        limit = better ? OF_SAMPLE(squares, i) : limit;
        variance = better ? sum / freedom : variance;
    }
    for (int i = 0; i < SAMPLES; i++)
        OF_SAMPLE(weights, i) =
            OF_SAMPLE(squares, i) <= limit
                ? OF_SAMPLE(depths, i) * OF_SAMPLE(depths, i) / (STUDENT_FREEDOM + OF_SAMPLE(squares, i) / variance)
                : 0.0f;
}

/* One pass: samples around the estimate and moves it. Returns the lanes in which the samples looked like a blob. */
INLINE int_lanes adapt(global const ushort *pixels, const level_lanes *level, lanes polarity, int reweighings,
                       int_lanes moving, local float *samples, lanes *x, lanes *y, symmetric *shape) {
    const symmetric root = root_of(*shape);
    local float *depths = samples, *logs = depths + SAMPLE_FLOATS, *weights = logs + SAMPLE_FLOATS;
    lanes theta[TERMS];
    lanes paper = -INFINITY, ink = INFINITY;
    FOR_ROLLED(int i = 0; i < SAMPLES; i++) {
        const float u = GRID_X[i] * GRID_STEP, v = GRID_Y[i] * GRID_STEP;
        OF_SAMPLE(depths, i) =
            polarity * sample(pixels, level, *x + root.xx * u + root.xy * v, *y + root.xy * u + root.yy * v);
        paper = larger(paper, OF_SAMPLE(depths, i));
        ink = smaller(ink, OF_SAMPLE(depths, i));
    }
    /* The printed blob is a Gaussian less its pedestal; put that back before taking logs. */
    const float pedestal = exp(-0.5f * WINDOW * WINDOW);
    const lanes scale = (1 - pedestal) / larger(paper - ink, 1e-6f);
    FOR_ROLLED(int i = 0; i < SAMPLES; i++) {
        OF_SAMPLE(depths, i) = pedestal + (paper - OF_SAMPLE(depths, i)) * scale;
        OF_SAMPLE(logs, i) = quick_log(OF_SAMPLE(depths, i));
        OF_SAMPLE(weights, i) = OF_SAMPLE(depths, i) * OF_SAMPLE(depths, i);
    }
    FOR_ROLLED(int round = 0;; round++) {
        fit_quadratic(logs, weights, theta);
        if (round == reweighings)
            break;
        reweigh(depths, logs, theta, weights);
    }

    /* Bounding the whitened precision lets no pass stretch an axis more than 1.8 times or halve it. */
    symmetric precision = {-2 * theta[3], -2 * theta[4], -2 * theta[5]};
    const lanes most = major_of(precision), least = precision.xx + precision.yy - most;
    const int_lanes found = moving && most > 0.1f && least > -0.1f && paper > ink;
    precision = with_eigenvalues(precision, bounded(most, 0.3f, 4.0f), bounded(least, 0.3f, 4.0f));
    const lanes inverse = 1.0f / determinant_of(precision);
    const symmetric c = {precision.yy * inverse, -precision.xy * inverse, precision.xx * inverse};
    const lanes u = bounded(c.xx * theta[1] + c.xy * theta[2], -1.0f, 1.0f);
    const lanes v = bounded(c.xy * theta[1] + c.yy * theta[2], -1.0f, 1.0f);
    const lanes a = root.xx * c.xx + root.xy * c.xy, b = root.xx * c.xy + root.xy * c.yy;
    const lanes d = root.xy * c.xx + root.yy * c.xy, e = root.xy * c.xy + root.yy * c.yy;
    *x = found ? *x + root.xx * u + root.xy * v : *x;
    *y = found ? *y + root.xy * u + root.yy * v : *y;
    shape->xx = found ? a * root.xx + b * root.xy : shape->xx;
    shape->xy = found ? a * root.xy + b * root.yy : shape->xy;
    shape->yy = found ? d * root.xy + e * root.yy : shape->yy;
    return found;
}

/* Shapes go in and come out without the lens's blur, whose variance in square pixels is `lens_blur`. `frames` is
 * bb_frames, taken as floats because rusticl miscompiles a cast from a struct to an array. */
kernel __attribute__((reqd_work_group_size(FIT_GROUP, 1, 1))) void
blob_fit(global const ushort *pixels, constant bb_levels *pyramid, global float *frames, int skipped, int count,
         int passes, int reweighings, float lens_blur) {
    local float samples[3 * SAMPLE_FLOATS] __attribute__((aligned(64)));
    const int first = skipped + get_global_id(0) * LANES;
    if (first >= count)
        return;
    global float *fields = frames + first * FRAME_FLOATS;
    const int filled = min(LANES, count - first);
    lanes x = gather(fields, FRAME_FLOATS, filled), y = gather(fields + 1, FRAME_FLOATS, filled);
    symmetric shape = {gather(fields + 2, FRAME_FLOATS, filled), gather(fields + 3, FRAME_FLOATS, filled),
                       gather(fields + 4, FRAME_FLOATS, filled)};
    const lanes polarity = gather(fields + 5, FRAME_FLOATS, filled);

    const level_lanes level = level_for(pyramid, 0.6f * sqrt(determinant_of(shape) / major_of(shape)));
    /* A level's blur and that of bilinear sampling, in level-0 pixels. */
    const lanes blur = lens_blur + (LEVEL_BLUR * LEVEL_BLUR + 1.0f / 6) * (1.0f / (level.scale * level.scale) - 1.0f);
    shape.xx += blur;
    shape.yy += blur;
    /* Blur merges a small blob with its neighbours, and each further pass would take in more of them. */
    const int_lanes resolved = determinant_of(shape) > RESOLVED * RESOLVED * major_of(shape);
    int_lanes found = 0;
    FOR_ROLLED(int pass = 0; pass < passes && (pass == 0 || any_lane(resolved)); pass++) {
        const int_lanes moving = pass == 0 ? polarity != 0.0f : resolved;
        found =
            adapt(pixels, &level, polarity, reweighings, moving, samples + ITEM, &x, &y, &shape) || (found && !moving);
    }

    /* Where an axis is nearly all blur, its own width is unknown; it keeps a share of what was measured. */
    const float least_share = 0.2f;
    const lanes major = major_of(shape), minor = shape.xx + shape.yy - major;
    shape =
        with_eigenvalues(shape, larger(major - blur, least_share * major), larger(minor - blur, least_share * minor));
    const int_lanes valid = found && minor > 0.0f && inside(pyramid->levels[0], x, y);
    scatter(x, fields, FRAME_FLOATS, filled);
    scatter(y, fields + 1, FRAME_FLOATS, filled);
    scatter(shape.xx, fields + 2, FRAME_FLOATS, filled);
    scatter(shape.xy, fields + 3, FRAME_FLOATS, filled);
    scatter(shape.yy, fields + 4, FRAME_FLOATS, filled);
    scatter(valid ? polarity : 0.0f, fields + 5, FRAME_FLOATS, filled);
}
