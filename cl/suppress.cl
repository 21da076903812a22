/* Elliptical suppression across warps: a seed falls if a stronger one of like scale and polarity lies inside its
 * ellipse. Seeds come strongest first, binned in a grid whose cells list their members in that order. */

#define SUPPRESSION_RADIUS 2.0f /* sigmas */
#define LIKE_SCALE 4.0f         /* beyond this ratio a large extremum would erase real small blobs */

INLINE bool outranked(global const bb_frame *seeds, int index, global const int *starts, global const int *members,
                      int2 cells, float cell_size) {
    const bb_frame seed = seeds[index];
    const float determinant = seed.xx * seed.yy - seed.xy * seed.xy, bound = pown(LIKE_SCALE, 4);
    const float2 centre = (float2)(seed.x, seed.y), reach = SUPPRESSION_RADIUS * sqrt((float2)(seed.xx, seed.yy));
    const int2 low = clamp(convert_int2((centre - reach) / cell_size), (int2)0, cells - 1);
    const int2 high = clamp(convert_int2((centre + reach) / cell_size), (int2)0, cells - 1);
    for (int row = low.y; row <= high.y; row++) {
        for (int cell = row * cells.x + low.x; cell <= row * cells.x + high.x; cell++) {
            for (int i = starts[cell]; i < starts[cell + 1] && members[i] < index; i++) {
                const bb_frame other = seeds[members[i]];
                const float dx = other.x - seed.x, dy = other.y - seed.y,
                            size = other.xx * other.yy - other.xy * other.xy;
                const float distance = (seed.yy * dx * dx - 2 * seed.xy * dx * dy + seed.xx * dy * dy) / determinant;
                if (distance < SUPPRESSION_RADIUS * SUPPRESSION_RADIUS && other.polarity == seed.polarity &&
                    size < bound * determinant && determinant < bound * size)
                    return true;
            }
        }
    }
    return false;
}

KERNEL suppress(global const bb_frame *seeds, int count, global const int *starts, global const int *members,
                int columns, int rows, float cell_size, global uchar *survives) {
    const int first = get_global_id(0) * LANES;
    for (int i = first; i < min(first + LANES, count); i++)
        survives[i] = !outranked(seeds, i, starts, members, (int2)(columns, rows), cell_size);
}
