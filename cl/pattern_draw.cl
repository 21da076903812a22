/* Draws a hypothesis's pattern, blurred, with its derivatives.
 *
 * A printed blob is a cubic in u = 1 - (r / radius)^2. Blurred, it is drawn as a blend of that profile and a Gaussian,
 * both with the exact mass and covariance. Blur shrinks the fourth cumulant by the square of the blob's own share of
 * the variance, so that is the profile's share of the blend. (1 - q / SOFT_REACH)^4 stands in for the Gaussian; it has
 * unit variance and compact support. */

#define SOFT_REACH 12.0f

enum { INK, INK_X, INK_Y, INK_BLUR, INK_PRINTER = INK_BLUR + 3, PLANES };

typedef struct {
    float3 profile, dot_gain;
    float mass, variance;             /* for sigma = 1; the variance is of one axis */
    float reach;                      /* squared radius, in its own standard deviations */
    float mass_slope, variance_slope; /* relative changes with the dot gain */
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
    blob.variance = fit->radius * fit->radius / blob.reach;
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
    return (bb_splat){blob.x + shift[0],
                      blob.y + shift[1],
                      sqrt(SOFT_REACH * xx),
                      sqrt(SOFT_REACH * yy),
                      yy * inverse,
                      -xy * inverse,
                      xx * inverse,
                      peak * squared_share,
                      peak * (1 - squared_share) * soft_peak,
                      0.5f * inverse * (yy * own_xx - 2 * xy * own_xy + xx * own_yy)};
}

/* A splat at the offsets (dx, dy) from its centre. */
typedef struct {
    lanes x, y, q;      /* the offset times the inverse covariance, and the squared Mahalanobis distance */
    lanes u, soft;      /* the profile's variable, and the Gaussian part of the value */
    lanes value, slope; /* slope is by q */
} splat_value;

INLINE splat_value evaluate(const bb_splat *splat, const printed_blob *ink, lanes dx, lanes dy) {
    splat_value at;
    at.x = splat->xx * dx + splat->xy * dy;
    at.y = splat->xy * dx + splat->yy * dy;
    at.q = at.x * dx + at.y * dy;
    at.u = larger(1.0f - at.q * (1 / ink->reach), 0.0f);
    const float3 k = splat->sharp * ink->profile;
    const lanes g = larger(1.0f - at.q * (1 / SOFT_REACH), 0.0f), cubed = splat->soft * g * g * g;
    const lanes rise = at.u > 0.0f ? k.x + at.u * (2 * k.y + 3 * k.z * at.u) : 0.0f;
    at.soft = cubed * g;
    at.value = at.soft + at.u * (k.x + at.u * (k.y + at.u * k.z));
    at.slope = cubed * (-4 / SOFT_REACH) - rise * (1 / ink->reach);
    return at;
}

/* Adds a splat to the planes, which lie `stride` floats apart. */
INLINE void add_splat(const bb_splat *splat, const printed_blob *ink, lanes dx, lanes dy, local float *planes,
                      int stride) {
    const splat_value at = evaluate(splat, ink, dx, dy);
    const lanes slope_x = at.slope * at.x, slope_y = at.slope * at.y;
    LOCAL_LANES(planes + INK * stride) += at.value;
    LOCAL_LANES(planes + INK_X * stride) += 2 * slope_x;
    LOCAL_LANES(planes + INK_Y * stride) += 2 * slope_y;
    LOCAL_LANES(planes + (INK_BLUR + 0) * stride) -= 0.5f * splat->xx * at.value + slope_x * at.x;
    LOCAL_LANES(planes + (INK_BLUR + 1) * stride) -= splat->xy * at.value + 2 * slope_x * at.y;
    LOCAL_LANES(planes + (INK_BLUR + 2) * stride) -= 0.5f * splat->yy * at.value + slope_y * at.y;
    /* Dot gain reshapes the printed profile, and makes its Gaussian stand-in heavier and wider. */
    const float3 k = splat->sharp * ink->dot_gain;
    const lanes widening = at.soft * (at.q * 0.5f - 1.0f) * (ink->variance_slope * splat->own_share);
    LOCAL_LANES(planes + INK_PRINTER * stride) +=
        at.u * (k.x + at.u * (k.y + at.u * k.z)) + ink->mass_slope * at.soft + widening;
}

/* A block's pixels are stored cell by cell. These give the position in the block of the pixel at an index. */
#define PIXEL_X(index) ((index) / CELL_PIXELS % (BLOCK_SIDE / CELL_SIDE) * CELL_SIDE + (index) % CELL_SIDE)
#define PIXEL_Y(index) ((index) / (CELL_SIDE * BLOCK_SIDE) * CELL_SIDE + (index) % CELL_PIXELS / CELL_SIDE)
#define PIXEL_INDEX(x, y) \
    ((y) / CELL_SIDE * (CELL_SIDE * BLOCK_SIDE) + (x) / CELL_SIDE * CELL_PIXELS + (y) % CELL_SIDE * CELL_SIDE + \
     (x) % CELL_SIDE)

/* Fills the PLANES planes of the block whose first pixel is `corner`. An item only touches its own pixels. */
INLINE void draw_block(global const bb_fit *fit, global const bb_splat *splats, float2 corner, local float *planes) {
    const printed_blob ink = printed(fit);
    const float half_side = 0.5f * (BLOCK_SIDE - 1);
    FOR_LANES(i, PLANES * BLOCK_PIXELS)
        LOCAL_LANES(planes + i) = 0.0f;
    for (int b = fit->first_blob; b < fit->first_blob + fit->blob_count; b++) {
        const float x = splats[b].x - corner.x, y = splats[b].y - corner.y;
        if (!((fabs(y - half_side) < splats[b].reach_y + half_side) &
              (fabs(x - half_side) < splats[b].reach_x + half_side)))
            continue;
        const bb_splat splat = splats[b];
#if CPU_SHAPE
        const lanes cell_x = to_float(LANE_INDEX % CELL_SIDE) - x, cell_y = to_float(LANE_INDEX / CELL_SIDE) - y;
        const int left = max((int)(x - splat.reach_x + 1), 0) & -CELL_SIDE,
                  right = min((int)(x + splat.reach_x), BLOCK_SIDE - 1);
        const int top = max((int)(y - splat.reach_y + 1), 0) & -CELL_SIDE,
                  bottom = min((int)(y + splat.reach_y), BLOCK_SIDE - 1);
        for (int row = top; row <= bottom; row += CELL_SIDE)
            for (int column = left; column <= right; column += CELL_SIDE)
                add_splat(&splat, &ink, cell_x + (float)column, cell_y + (float)row,
                          planes + row * BLOCK_SIDE + column * CELL_SIDE, BLOCK_PIXELS);
#else
        FOR_ITEMS(i, BLOCK_PIXELS)
            if (fabs(PIXEL_X(i) - x) < splat.reach_x && fabs(PIXEL_Y(i) - y) < splat.reach_y)
                add_splat(&splat, &ink, PIXEL_X(i) - x, PIXEL_Y(i) - y, planes + i, BLOCK_PIXELS);
#endif
    }
}
