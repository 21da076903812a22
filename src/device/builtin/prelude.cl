/* As much of OpenCL C's library as cl/ uses, for a compiler with no driver behind it. A work-group has one item. */

typedef unsigned char uchar;
typedef unsigned short ushort;
typedef unsigned int uint;
typedef __SIZE_TYPE__ size_t;

/* clang-format off */
#define VECTOR(type, n) typedef type type##n __attribute__((ext_vector_type(n)));
#define VECTORS(type) VECTOR(type, 2) VECTOR(type, 3) VECTOR(type, 4) VECTOR(type, 8) VECTOR(type, 16)
VECTORS(uchar) VECTORS(ushort) VECTORS(int) VECTORS(uint) VECTORS(float)

#define INFINITY __builtin_inff()
#define M_LN2_F 0.693147180559945309f
#define M_PI_F 3.14159265358979324f
#define M_SQRT1_2_F 0.707106781186547524f

/* A kernel becomes a function, which its entry calls. Its local arrays would be statics, shared by every thread. */
#define kernel static
#define reqd_work_group_size(x, y, z) always_inline
#define local __private
#define barrier(fences)

__attribute__((const)) size_t bb_builtin_group_id(uint axis);
__attribute__((const)) size_t bb_builtin_group_count(uint axis);
#define get_group_id bb_builtin_group_id
#define get_global_id bb_builtin_group_id
#define get_num_groups bb_builtin_group_count
#define get_global_size bb_builtin_group_count

#define as_int(value) __builtin_astype((value), int)
#define as_float(value) __builtin_astype((value), float)
#define as_int16(value) __builtin_astype((value), int16)
#define as_uint16(value) __builtin_astype((value), uint16)
#define as_float16(value) __builtin_astype((value), float16)
#define convert_int2(value) __builtin_convertvector((value), int2)
#define convert_int8(value) __builtin_convertvector((value), int8)
#define convert_int16(value) __builtin_convertvector((value), int16)
#define convert_ushort16(value) __builtin_convertvector((value), ushort16)
#define convert_float2(value) __builtin_convertvector((value), float2)
#define convert_float8(value) __builtin_convertvector((value), float8)
#define convert_float16(value) __builtin_convertvector((value), float16)

#define BUILTIN static inline __attribute__((overloadable, always_inline))

#define ORDERED(type) \
    BUILTIN type min(type a, type b) { return b < a ? b : a; } \
    BUILTIN type max(type a, type b) { return b > a ? b : a; }
ORDERED(int) ORDERED(int2) ORDERED(float)
BUILTIN int clamp(int value, int low, int high) { return min(max(value, low), high); }
BUILTIN int2 clamp(int2 value, int2 low, int2 high) { return min(max(value, low), high); }

BUILTIN float fmin(float a, float b) { return __builtin_fminf(a, b); }
BUILTIN float fmax(float a, float b) { return __builtin_fmaxf(a, b); }
BUILTIN float clamp(float value, float low, float high) { return fmin(fmax(value, low), high); }
BUILTIN float fabs(float value) { return __builtin_fabsf(value); }
BUILTIN float sqrt(float value) { return __builtin_sqrtf(value); }
BUILTIN float rsqrt(float value) { return 1.0f / sqrt(value); }
BUILTIN float exp(float value) { return __builtin_expf(value); }
BUILTIN float log(float value) { return __builtin_logf(value); }
BUILTIN float pown(float value, int power) { return __builtin_powif(value, power); }
BUILTIN int isfinite(float value) { return __builtin_isfinite(value); }

/* The compiler turns these loops into one instruction a register. */
#define EACH_LANE(function, n) \
    BUILTIN float##n function(float##n value) { \
        _Pragma("unroll") for (int lane = 0; lane < n; lane++) value[lane] = function(value[lane]); \
        return value; \
    }
EACH_LANE(sqrt, 2) EACH_LANE(sqrt, 8) EACH_LANE(sqrt, 16)
BUILTIN float16 rsqrt(float16 value) { return 1.0f / sqrt(value); }
BUILTIN float8 fabs(float8 value) { return __builtin_astype(__builtin_astype(value, int8) & 0x7fffffff, float8); }
BUILTIN float16 fabs(float16 value) { return as_float16(as_int16(value) & 0x7fffffff); }
/* clang-format on */

BUILTIN float dot(float3 a, float3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
BUILTIN float2 normalize(float2 value) { return value * rsqrt(value.x * value.x + value.y * value.y); }

BUILTIN int convert_int_sat(float value) {
    return value >= 0x1p31f ? 0x7fffffff : value > -0x1p31f ? (int)value : value < 0.0f ? -0x7fffffff - 1 : 0;
}
BUILTIN int2 convert_int2_sat(float2 value) { return (int2)(convert_int_sat(value.x), convert_int_sat(value.y)); }

BUILTIN uint clz(uint bits) { return bits ? __builtin_clz(bits) : 32; }
BUILTIN uint popcount(uint bits) { return __builtin_popcount(bits); }

/* OpenCL C has no name for this instruction, and compilers do not find it. */
#if defined(__AVX2__)
#define HAS_SIGN_BITS
BUILTIN uint sign_bits(int8 mask) { return __builtin_ia32_movmskps256(__builtin_astype(mask, float8)); }
#if defined(__AVX512DQ__)
BUILTIN uint sign_bits(int16 mask) { return __builtin_ia32_cvtd2mask512(mask); }
#else
BUILTIN uint sign_bits(int16 mask) { return sign_bits(mask.lo) | sign_bits(mask.hi) << 8; }
#endif
#endif

BUILTIN void prefetch(global const ushort *pixels, size_t count) {
    __builtin_prefetch((const void *)(size_t)pixels);
    __builtin_prefetch((const void *)(size_t)(pixels + count - 1));
}

BUILTIN float3 vload3(size_t offset, global const float *from) {
    return (float3)(from[3 * offset], from[3 * offset + 1], from[3 * offset + 2]);
}
typedef ushort4 __attribute__((aligned(2))) unaligned_ushort4;
typedef ushort8 __attribute__((aligned(2))) unaligned_ushort8;
BUILTIN ushort4 vload4(size_t offset, global const ushort *from) {
    return ((global const unaligned_ushort4 *)from)[offset];
}
BUILTIN ushort8 vload8(size_t offset, global const ushort *from) {
    return ((global const unaligned_ushort8 *)from)[offset];
}

BUILTIN float16 shuffle2(float16 low, float16 high, uint16 from) {
    float16 result;
    _Pragma("unroll") for (int lane = 0; lane < 16; lane++) result[lane] =
        from[lane] & 16 ? high[from[lane] & 15] : low[from[lane] & 15];
    return result;
}

BUILTIN int atomic_add(global int *count, int more) { return __sync_fetch_and_add(count, more); }
BUILTIN int atomic_inc(global int *count) { return atomic_add(count, 1); }
BUILTIN int atomic_inc(local int *count) { return (*count)++; }
