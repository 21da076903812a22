/* What lets one source serve both kernel shapes: the `lanes` type, and the work-group's size and barrier. */

#define INLINE static inline __attribute__((always_inline))
#define FOR_UNROLLED(loop) _Pragma("unroll") for (loop)
#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void

#if CPU_SHAPE
#define LANES CPU_LANES
#define GROUP 1
#define ITEM 0
#define SYNC()
typedef float16 lanes;
typedef int16 int_lanes;
typedef lanes __attribute__((aligned(4))) loose_lanes; /* faster than vload16 on PoCL */
#define LANE_INDEX ((int16)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15))
#define to_float convert_float16
#define to_int convert_int16
#define float_bits as_int16
#define bits_float as_float16
#define any_lane(mask) any_of_16(mask)
#else
#define LANES 1
#define GROUP GPU_GROUP
#define ITEM ((int)get_local_id(0))
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
typedef float lanes;
typedef int int_lanes;
typedef float loose_lanes;
#define LANE_INDEX 0
#define to_float convert_float
#define to_int convert_int
#define float_bits as_int
#define bits_float as_float
#define any_lane(mask) (mask)
#endif

/* As many lanes as one register holds, for the loops that would otherwise run out of registers. */
#if !CPU_SHAPE
#define STRIP 1
typedef float strip;
#elif defined(__AVX512F__)
#define STRIP 16
typedef float16 strip;
#else
#define STRIP 8
typedef float8 strip;
#endif
typedef strip __attribute__((aligned(4))) loose_strip;
#define LOCAL_STRIP(pointer) (*(local loose_strip *)(pointer))
#define FOR_STRIPS(i, count) for (int i = ITEM * STRIP; i < (count); i += GROUP * STRIP)

/* The lanes that start at a float in local, global or private memory. */
#define LOCAL_LANES(pointer) (*(local loose_lanes *)(pointer))
#define GLOBAL_LANES(pointer) (*(global loose_lanes *)(pointer))
#define PRIVATE_LANES(pointer) (*(private loose_lanes *)(pointer))

/* Shares 0 .. count among the group's items, one at a time or a vector of lanes at a time. */
#define FOR_ITEMS(i, count) for (int i = ITEM; i < (count); i += GROUP)
#define FOR_LANES(i, count) for (int i = ITEM * LANES; i < (count); i += GROUP * LANES)

/* Unlike fmax and fmin these are one instruction on a CPU. NaN in `a` gives `b`. */
INLINE lanes larger(lanes a, lanes b) { return a > b ? a : b; }
INLINE lanes smaller(lanes a, lanes b) { return a < b ? a : b; }
INLINE lanes bounded(lanes a, lanes low, lanes high) { return smaller(larger(a, low), high); }

INLINE float lane_of(lanes value, int lane) {
#if CPU_SHAPE
    return ((private const float *)&value)[lane];
#else
    return value;
#endif
}

/* Between lanes and `count` floats that lie `stride` apart. Spare lanes repeat the last. */
INLINE lanes gather(global const float *values, int stride, int count) {
#if CPU_SHAPE
    float each[LANES];
    for (int lane = 0; lane < LANES; lane++)
        each[lane] = values[min(lane, count - 1) * stride];
    return PRIVATE_LANES(each);
#else
    return *values;
#endif
}

INLINE void scatter(lanes value, global float *values, int stride, int count) {
    for (int lane = 0; lane < count; lane++)
        values[lane * stride] = lane_of(value, lane);
}

INLINE bool any_of_16(int16 mask) {
    const int8 eight = mask.lo | mask.hi;
    const int4 four = eight.lo | eight.hi;
    const int2 two = four.lo | four.hi;
    return (two.x | two.y) != 0;
}

/* Bit i is set if lane i is. */
INLINE uint lane_bits(int_lanes mask) {
#if CPU_SHAPE
    const int16 bits = mask & ((int16)1 << LANE_INDEX);
    const int8 eight = bits.lo | bits.hi;
    const int4 four = eight.lo | eight.hi;
    return four.x | four.y | four.z | four.w;
#else
    return mask != 0;
#endif
}

INLINE int lowest_bit(uint bits) { return 31 - clz(bits & -bits); }

INLINE float sum_of_8(float8 value) {
    const float4 four = value.lo + value.hi;
    const float2 two = four.lo + four.hi;
    return two.x + two.y;
}

INLINE float sum_of_16(float16 value) { return sum_of_8(value.lo + value.hi); }

INLINE float lane_sum(lanes value) {
#if CPU_SHAPE
    return sum_of_16(value);
#else
    return value;
#endif
}

INLINE float strip_sum(strip value) {
#if STRIP == 8
    return sum_of_8(value);
#else
    return lane_sum(value);
#endif
}

/* Every item must call this. `scratch` holds GROUP floats. The order of the additions is fixed. */
INLINE float group_sum(lanes value, local float *scratch) {
    SYNC();
    scratch[ITEM] = lane_sum(value);
    SYNC();
    float sum = 0.0f;
    for (int i = 0; i < GROUP; i++)
        sum += scratch[i];
    return sum;
}

/* Good to 2e-5 for positive values, and the same on every driver: ln m = 2 atanh((m - 1) / (m + 1)), 1 <= m < 2. */
INLINE lanes quick_log(lanes value) {
    const int_lanes bits = float_bits(value);
    const lanes mantissa = bits_float((bits & 0x007fffff) | 0x3f800000);
    const lanes s = (mantissa - 1.0f) / (mantissa + 1.0f), ss = s * s;
    return to_float((bits >> 23) - 127) * M_LN2_F + s * (2.0f + ss * (2.0f / 3 + ss * (2.0f / 5 + ss * (2.0f / 7))));
}

/* The index of (row, column), column <= row, in a packed lower triangle. */
#define TRIANGLE(row, column) ((row) * ((row) + 1) / 2 + (column))

/* A known answer that needs lanes, local memory, a barrier and an atomic: each group adds up ln e^i, i < 64. */
KERNEL self_test(global int *total) {
    local float scratch[GROUP];
    lanes sum = 0.0f;
    FOR_LANES(i, 64)
        sum += quick_log(exp(to_float(i + LANE_INDEX)));
    const float all = group_sum(sum, scratch);
    if (ITEM == 0)
        atomic_add(total, (int)(all + 0.5f));
}
