/* What lets one source serve both kernel shapes: the `lanes` type, and the work-group's size and barrier. */

#define INLINE static inline __attribute__((always_inline))
#define FOR_UNROLLED(loop) _Pragma("unroll") for (loop)
#define FOR_ROLLED(loop) _Pragma("nounroll") for (loop) /* for rare paths, which would only slow the compiler */
#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void

/* A group of one needs no barrier, but PoCL 7.1 miscompiles log_polar and pattern_step if they have none at all. In a
 * tight loop, where one would cost PoCL time, only the GPU's shape has it. */
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#if CPU_SHAPE
#define GPU_SYNC()
#else
#define GPU_SYNC() SYNC()
#endif

#if CPU_SHAPE
#define LANES CPU_LANES
#define GROUP 1
#define ITEM 0
typedef float16 lanes;
typedef int16 int_lanes;
typedef lanes __attribute__((aligned(4))) loose_lanes; /* faster than vload16 on PoCL */
typedef int_lanes __attribute__((aligned(4))) loose_ints;
#define LANE_INDEX ((int16)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15))
#define to_float convert_float16
#define to_int convert_int16
#define float_bits as_int16
#define bits_float as_float16
#define any_lane(mask) (lane_bits(mask) != 0)
#define FOR_LISTED FOR_ROLLED
#else
#define LANES 1
#define GROUP GPU_GROUP
#define ITEM ((int)get_local_id(0))
typedef float lanes;
typedef int int_lanes;
typedef float loose_lanes;
typedef int loose_ints;
#define LANE_INDEX 0
#define to_float convert_float
#define to_int convert_int
#define float_bits as_int
#define bits_float as_float
#define any_lane(mask) (mask)
#define FOR_LISTED \
    FOR_UNROLLED /* for a rare path over a private array, which a GPU can only index in scratch memory \
                  */
#endif

/* As many lanes as one register holds, for the loops that would otherwise run out of registers. */
#if !CPU_SHAPE
#define STRIP 1
typedef float strip;
typedef int int_strip;
#define STRIP_INDEX 0
#define strip_to_float convert_float
#elif defined(__AVX512F__)
#define STRIP 16
typedef float16 strip;
typedef int16 int_strip;
#define STRIP_INDEX LANE_INDEX
#define strip_to_float convert_float16
#else
#define STRIP 8
typedef float8 strip;
typedef int8 int_strip;
#define STRIP_INDEX LANE_INDEX.lo
#define strip_to_float convert_float8
#endif
typedef strip __attribute__((aligned(4))) loose_strip;
#define LOCAL_STRIP(pointer) (*(local loose_strip *)(pointer))
#define GLOBAL_STRIP(pointer) (*(global loose_strip *)(pointer))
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

INLINE strip higher(strip a, strip b) { return a > b ? a : b; }
INLINE strip lower(strip a, strip b) { return a < b ? a : b; }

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
    FOR_ROLLED(int lane = 0; lane < LANES; lane++)
        each[lane] = values[min(lane, count - 1) * stride];
    return PRIVATE_LANES(each);
#else
    return *values;
#endif
}

INLINE void scatter(lanes value, global float *values, int stride, int count) {
    FOR_ROLLED(int lane = 0; lane < count; lane++)
        values[lane * stride] = lane_of(value, lane);
}

/* Bit i is set if lane i is. */
INLINE uint lane_bits(int_lanes mask) {
#if defined(HAS_SIGN_BITS)
    return sign_bits(mask);
#elif CPU_SHAPE
    const int16 bits = mask & ((int16)1 << LANE_INDEX);
    const int8 eight = bits.lo | bits.hi;
    const int4 four = eight.lo | eight.hi;
    return four.x | four.y | four.z | four.w;
#else
    return mask != 0;
#endif
}

INLINE uint strip_bits(int_strip mask) {
#if defined(HAS_SIGN_BITS)
    return sign_bits(mask);
#elif STRIP == 8
    const int8 bits = mask & ((int8)1 << STRIP_INDEX);
    const int4 four = bits.lo | bits.hi;
    return four.x | four.y | four.z | four.w;
#else
    return lane_bits(mask);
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

#if CPU_SHAPE
/* Each fold adds the halves of two strips' groups of lanes, and interleaves what is left. They are the shuffles that
 * processors do in one cycle, which a sum of neighbouring lanes is not. */
#if STRIP == 16
INLINE strip fold_eights(strip a, strip b) { return (strip)(a.lo, b.lo) + (strip)(a.hi, b.hi); }
INLINE strip fold_fours(strip a, strip b) {
    return (strip)(a.s012389ab, b.s012389ab) + (strip)(a.s4567cdef, b.s4567cdef);
}
INLINE strip fold_twos(strip a, strip b) {
    return (strip)(a.s01, b.s01, a.s45, b.s45, a.s89, b.s89, a.scd, b.scd) +
           (strip)(a.s23, b.s23, a.s67, b.s67, a.sab, b.sab, a.sef, b.sef);
}
#else
INLINE strip fold_fours(strip a, strip b) { return (strip)(a.lo, b.lo) + (strip)(a.hi, b.hi); }
INLINE strip fold_twos(strip a, strip b) {
    return (strip)(a.s01, b.s01, a.s45, b.s45) + (strip)(a.s23, b.s23, a.s67, b.s67);
}
#endif
#endif

/* The sum of each of eight strips, for a third of the work of taking them one by one. */
INLINE float8 eight_sums(const strip *v) {
#if STRIP == 16
    const strip pairs = fold_twos(fold_fours(fold_eights(v[0], v[2]), fold_eights(v[4], v[6])),
                                  fold_fours(fold_eights(v[1], v[3]), fold_eights(v[5], v[7])));
    return (pairs + pairs.s1032547698badcfe).even;
#elif STRIP == 8
    const strip a = fold_twos(fold_fours(v[0], v[4]), fold_fours(v[1], v[5]));
    const strip b = fold_twos(fold_fours(v[2], v[6]), fold_fours(v[3], v[7]));
    return (float8)(a.s02, b.s02, a.s46, b.s46) + (float8)(a.s13, b.s13, a.s57, b.s57);
#else
    return (float8)(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
#endif
}

/* Every item must call this. The order of the additions is fixed. */
#define SUM_SCRATCH (GROUP + GROUP / 8)
INLINE float group_sum(float value, local float *scratch) {
#if CPU_SHAPE
    return value;
#else
    scratch[ITEM] = value;
    SYNC();
    if (ITEM < 8)
        scratch[GROUP + ITEM] = sum_of_8(vload8(ITEM, scratch));
    SYNC();
    return sum_of_8(vload8(0, scratch + GROUP));
#endif
}

/* The same for several values, with no more barriers. `scratch` holds count x (GROUP + 1) floats. */
INLINE void group_sums(float *values, int count, local float *scratch) {
#if !CPU_SHAPE
    FOR_UNROLLED(int k = 0; k < count; k++)
        scratch[k * GROUP + ITEM] = values[k];
    SYNC();
    if (ITEM < count) {
        local const float *own = scratch + ITEM * GROUP;
        scratch[count * GROUP + ITEM] =
            sum_of_16(vload16(0, own) + vload16(1, own) + vload16(2, own) + vload16(3, own));
    }
    SYNC();
    FOR_UNROLLED(int k = 0; k < count; k++)
        values[k] = scratch[count * GROUP + k];
#endif
}

/* Good to 2e-5 for positive values, and the same on every driver: ln m = 2 atanh((m - 1) / (m + 1)), 1 <= m < 2. */
INLINE lanes quick_log(lanes value) {
    const int_lanes bits = float_bits(value);
    const lanes mantissa = bits_float((bits & 0x007fffff) | 0x3f800000);
    const lanes s = (mantissa - 1.0f) / (mantissa + 1.0f), ss = s * s;
    return to_float((bits >> 23) - 127) * M_LN2_F + s * (2.0f + ss * (2.0f / 3 + ss * (2.0f / 5 + ss * (2.0f / 7))));
}
