/* Draws a hypothesis's pattern, blurred, with its derivatives.
 *
 * A printed blob is a cubic in u = 1 - (r / radius)^2. Blurred, it is drawn as a blend of that profile and a Gaussian,
 * both with the exact mass and covariance. Blur shrinks the fourth cumulant by the square of the blob's own share of
 * the variance, so that is the profile's share of the blend. (1 - q / SOFT_REACH)^4 stands in for the Gaussian; it has
 * unit variance and compact support.
 *
 * A blurred disc is drawn as 1 / (1 + exp((q - rim) / edge)), where q is the squared distance under the covariance of
 * disc and blur together. That is a Gaussian for a small disc and a step for a large one. With a squared radius rr and
 * a blur b in those units, edge^2 = 4 b^2 + 1.15 rr b joins the two limits, and the rim follows from the disc's mass.
 */

#define SOFT_REACH 12.0f
#define DISC_REACH 6.0f /* edges beyond the rim */

enum { INK, INK_X, INK_Y, INK_BLUR, INK_PRINTER = INK_BLUR + 3, PLANES };

typedef struct {
    float3 profile, dot_gain;
    float mass, variance;             /* for sigma = 1; the variance is of one axis */
    float reach;                      /* squared radius, in its own standard deviations */
    float mass_slope, variance_slope; /* relative changes with the dot gain */
    int solid;
} printed_blob;

INLINE printed_blob printed(global const bb_fit *fit) {
    /* Over the unit disc u^n has the mass pi / (n + 1) and the second moment pi / (2 (n + 1) (n + 2)). */
    const float3 masses = (float3)(1.0f / 2, 1.0f / 3, 1.0f / 4), moments = (float3)(1.0f / 12, 1.0f / 24, 1.0f / 40);
    printed_blob blob;
    blob.dot_gain = vload3(0, fit->dot_gain);
    blob.profile = vload3(0, fit->profile) + fit->unknowns[PRINTER_AT] * blob.dot_gain;
    const float mass = dot(blob.profile, masses), moment = dot(blob.profile, moments);
    blob.mass = M_PI_F * fit->radius * fit->radius * mass;
    blob.reach = mass / moment;
    blob.solid = fit->discs;
    blob.variance = blob.solid ? 0.25f * exp(fit->unknowns[PRINTER_AT]) : fit->radius * fit->radius / blob.reach;
    blob.mass_slope = dot(blob.dot_gain, masses) / mass;
    blob.variance_slope = dot(blob.dot_gain, moments) / moment - blob.mass_slope;
    return blob;
}

/* Moves, stretches and blurs a blob by the fit's unknowns. */
INLINE bb_splat splat_of(global const bb_fit *fit, const printed_blob *ink, bb_projected_blob blob) {
    global const float *to_unit = fit->to_unit, *blur = fit->unknowns + BLUR_AT;
    const float dx = blob.x - fit->origin[0], dy = blob.y - fit->origin[1];
    const float u = to_unit[0] * dx + to_unit[1] * dy, v = to_unit[2] * dx + to_unit[3] * dy;
    float shift[2], map[2][2];
    FOR_UNROLLED(int axis = 0; axis < 2; axis++) {
        global const float *f = fit->unknowns + axis * FIELD_TERMS;
        const float by_u = f[1] + 2 * f[3] * u + f[4] * v, by_v = f[2] + f[4] * u + 2 * f[5] * v;
        shift[axis] = f[0] + u * (f[1] + f[3] * u + f[4] * v) + v * (f[2] + f[5] * v);
        map[axis][0] = (axis == 0) + by_u * to_unit[0] + by_v * to_unit[2];
        map[axis][1] = (axis == 1) + by_u * to_unit[1] + by_v * to_unit[3];
    }
    const float a = map[0][0] * blob.xx + map[0][1] * blob.xy, b = map[0][0] * blob.xy + map[0][1] * blob.yy;
    const float c = map[1][0] * blob.xx + map[1][1] * blob.xy, d = map[1][0] * blob.xy + map[1][1] * blob.yy;
    const float own_xx = ink->variance * (a * map[0][0] + b * map[0][1]),
                own_xy = ink->variance * (a * map[1][0] + b * map[1][1]);
    const float own_yy = ink->variance * (c * map[1][0] + d * map[1][1]);
    const float xx = own_xx + blur[0], xy = own_xy + blur[1], yy = own_yy + blur[2],
                inverse = 1.0f / (xx * yy - xy * xy);

    const float squared_share = fmax((own_xx * own_yy - own_xy * own_xy) * inverse, 0.0f), peak = sqrt(squared_share);
    const float soft_peak = 5 * ink->mass / (ink->variance * M_PI_F * SOFT_REACH);
    const float own_share = 0.5f * inverse * (yy * own_xx - 2 * xy * own_xy + xx * own_yy);
    bb_splat splat = {blob.x + shift[0],
                      blob.y + shift[1],
                      sqrt(xx),
                      sqrt(yy),
                      yy * inverse,
                      -xy * inverse,
                      xx * inverse,
                      peak * squared_share,
                      peak * (1 - squared_share) * soft_peak,
                      own_share,
                      0.0f,
                      0.0f,
                      0.0f};
    float reach = SOFT_REACH;
    if (ink->solid) {
        const float b = fmax(1.0f - own_share, 1e-6f), edge = sqrt(b * (4 * b + 4.6f * own_share));
        const float depth = fmax(4 * peak / edge, 1e-4f), filled = 1.0f - exp(-depth);
        splat.rim = edge * (depth + log(filled));
        splat.per_edge = 1.0f / edge;
        splat.swelling = depth / filled;
        reach = fmax(splat.rim, 0.0f) + DISC_REACH * edge;
    }
    splat.reach_x *= sqrt(reach);
    splat.reach_y *= sqrt(reach);
    return splat;
}

/* A splat at the offsets (dx, dy) from its centre. */
typedef struct {
    strip x, y, q;      /* the offset times the inverse covariance, and the squared Mahalanobis distance */
    strip u, soft;      /* the profile's variable, and the Gaussian part of the value; for a disc, value (1 - value) */
    strip value, slope; /* slope is by q */
} splat_value;

INLINE splat_value evaluate(const bb_splat *splat, const printed_blob *ink, strip dx, strip dy) {
    splat_value at;
    at.x = splat->xx * dx + splat->xy * dy;
    at.y = splat->xy * dx + splat->yy * dy;
    at.q = at.x * dx + at.y * dy;
    if (ink->solid) {
        /* (1 + t / 32)^32 stands in for exp t, in whichever direction makes t positive. */
        const strip t = (at.q - splat->rim) * splat->per_edge;
        strip growth = 1.0f + lower(fabs(t), 32.0f) * (1.0f / 32);
        FOR_UNROLLED(int squaring = 0; squaring < 5; squaring++)
            growth *= growth;
        const strip tail = 1.0f / (1.0f + growth);
        at.value = t > 0.0f ? tail : 1.0f - tail;
        at.u = at.soft = tail * (1.0f - tail);
        at.slope = -splat->per_edge * at.u;
        return at;
    }
    at.u = higher(1.0f - at.q * (1 / ink->reach), 0.0f);
    const float3 k = splat->sharp * ink->profile;
    const strip g = higher(1.0f - at.q * (1 / SOFT_REACH), 0.0f), cubed = splat->soft * g * g * g;
    const strip rise = at.u > 0.0f ? k.x + at.u * (2 * k.y + 3 * k.z * at.u) : 0.0f;
    at.soft = cubed * g;
    at.value = at.soft + at.u * (k.x + at.u * (k.y + at.u * k.z));
    at.slope = cubed * (-4 / SOFT_REACH) - rise * (1 / ink->reach);
    return at;
}

/* Adds a splat to the planes, which lie `stride` floats apart. */
INLINE void add_splat(const bb_splat *splat, const printed_blob *ink, strip dx, strip dy, local float *planes,
                      int stride) {
    const splat_value at = evaluate(splat, ink, dx, dy);
    const strip slope_x = at.slope * at.x, slope_y = at.slope * at.y;
    LOCAL_STRIP(planes + INK * stride) += at.value;
    LOCAL_STRIP(planes + INK_X * stride) += 2 * slope_x;
    LOCAL_STRIP(planes + INK_Y * stride) += 2 * slope_y;
    if (ink->solid) { /* blur spreads as heat does: by half the second derivative */
        const strip curve = -2 * splat->per_edge * at.slope * (1.0f - 2 * at.value);
        LOCAL_STRIP(planes + (INK_BLUR + 0) * stride) += splat->xx * at.slope + curve * at.x * at.x;
        LOCAL_STRIP(planes + (INK_BLUR + 1) * stride) += 2 * (splat->xy * at.slope + curve * at.x * at.y);
        LOCAL_STRIP(planes + (INK_BLUR + 2) * stride) += splat->yy * at.slope + curve * at.y * at.y;
        LOCAL_STRIP(planes + INK_PRINTER * stride) += splat->swelling * at.u;
        return;
    }
    LOCAL_STRIP(planes + (INK_BLUR + 0) * stride) -= 0.5f * splat->xx * at.value + slope_x * at.x;
    LOCAL_STRIP(planes + (INK_BLUR + 1) * stride) -= splat->xy * at.value + 2 * slope_x * at.y;
    LOCAL_STRIP(planes + (INK_BLUR + 2) * stride) -= 0.5f * splat->yy * at.value + slope_y * at.y;
    /* Dot gain reshapes the printed profile, and makes its Gaussian stand-in heavier and wider. */
    const float3 k = splat->sharp * ink->dot_gain;
    const strip widening = at.soft * (at.q * 0.5f - 1.0f) * (ink->variance_slope * splat->own_share);
    LOCAL_STRIP(planes + INK_PRINTER * stride) +=
        at.u * (k.x + at.u * (k.y + at.u * k.z)) + ink->mass_slope * at.soft + widening;
}

/* A block's pixels are stored cell by cell. These give the position in the block of the pixel at an index. */
#define PIXEL_X(index) ((index) / CELL_PIXELS % (BLOCK_SIDE / CELL_SIDE) * CELL_SIDE + (index) % CELL_SIDE)
#define PIXEL_Y(index) ((index) / (CELL_SIDE * BLOCK_SIDE) * CELL_SIDE + (index) % CELL_PIXELS / CELL_SIDE)
#define PIXEL_INDEX(x, y) \
    ((y) / CELL_SIDE * (CELL_SIDE * BLOCK_SIDE) + (x) / CELL_SIDE * CELL_PIXELS + (y) % CELL_SIDE * CELL_SIDE + \
     (x) % CELL_SIDE)

#define STRIP_ROWS (CPU_SHAPE ? STRIP / CELL_SIDE : 1)
#define STRIP_X strip_to_float(STRIP_INDEX % CELL_SIDE) /* of each lane, from the strip's first pixel */
#define STRIP_Y strip_to_float(STRIP_INDEX / CELL_SIDE)

INLINE uint span_along(float centre, float reach, int blocks) {
    const int first = max(convert_int_sat(centre - reach + 1) / BLOCK_SIDE, 0);
    const int count = min(convert_int_sat(centre + reach) / BLOCK_SIDE, blocks - 1) - first + 1;
    const uint bits = ((1 << clamp(count, 0, 16)) - 1U) << first % 16;
    return (bits | bits >> 16) & 0xffff;
}

/* A splat's span has a bit for each column of blocks that it touches, modulo 16, and above those one for each row. */
INLINE uint span_of(global const bb_fit *fit, const bb_splat *splat) {
    return span_along(splat->x - fit->left, splat->reach_x, fit->columns) |
           span_along(splat->y - fit->top, splat->reach_y, fit->rows) << 16;
}

INLINE void draw_splat(bb_splat splat, const printed_blob *ink, float2 corner, local float *planes) {
    const float x = splat.x - corner.x, y = splat.y - corner.y;
#if CPU_SHAPE
    const int left = max((int)(x - splat.reach_x + 1), 0) & -CELL_SIDE,
              right = min((int)(x + splat.reach_x), BLOCK_SIDE - 1);
    const int top = max((int)(y - splat.reach_y + 1), 0) & -STRIP_ROWS,
              bottom = min((int)(y + splat.reach_y), BLOCK_SIDE - 1);
    for (int column = left; column <= right; column += CELL_SIDE)
        for (int row = top; row <= bottom; row += STRIP_ROWS)
            add_splat(&splat, ink, STRIP_X + (column - x), STRIP_Y + (row - y),
                      planes + PIXEL_INDEX((uint)column, (uint)row), BLOCK_PIXELS);
#else
    FOR_ROLLED(int i = ITEM; i < BLOCK_PIXELS; i += GROUP)
        if (fabs(PIXEL_X(i) - x) < splat.reach_x && fabs(PIXEL_Y(i) - y) < splat.reach_y)
            add_splat(&splat, ink, PIXEL_X(i) - x, PIXEL_Y(i) - y, planes + i, BLOCK_PIXELS);
#endif
}

/* Fills the PLANES planes of the fit's block at a column and row. Every item must call this, and only touches its own
 * pixels. `spans` may be read a vector beyond its end. On a GPU each item first sifts a share of the blobs, of at most
 * 32, into a word of `sifted`. */
INLINE void draw_block(global const bb_fit *fit, global const bb_splat *splats, global const uint *spans, int2 place,
                       local uint *sifted, local float *planes) {
    const printed_blob ink = printed(fit);
    const float2 corner = convert_float2((int2)(fit->left, fit->top) + place * BLOCK_SIDE);
    const int wanted = as_int(1U << place.x % 16 | 0x10000U << place.y % 16), count = fit->blob_count;
    const int share = CPU_SHAPE ? LANES : (count + GROUP - 1) / GROUP;
    splats += fit->first_blob, spans += fit->first_blob;
    FOR_STRIPS(i, PLANES * BLOCK_PIXELS)
        LOCAL_STRIP(planes + i) = 0.0f;
#if !CPU_SHAPE
    uint own = 0;
    FOR_ROLLED(int k = 0; k < min(share, count - ITEM * share); k++)
        own |= (uint)((spans[ITEM * share + k] & wanted) == wanted) << k;
    sifted[ITEM] = own;
    SYNC();
#endif
    for (int first = 0, word = 0; first < count; first += share, word++) {
#if CPU_SHAPE
        uint bits =
            lane_bits((*(global const loose_ints *)(spans + first) & wanted) == wanted && LANE_INDEX < count - first);
#else
        uint bits = sifted[word];
#endif
        for (; bits; bits &= bits - 1)
            draw_splat(splats[first + lowest_bit(bits)], &ink, corner, planes);
    }
}
