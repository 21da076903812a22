#include "platform/processor.h"

#include <stdbool.h>

#if defined(__x86_64__)
#include <cpuid.h>

static bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* The levels are those of the x86-64 psABI. */
int bb_processor_level(void) {
    const unsigned lahf = 1U << 0, lzcnt = 1U << 5, avx_state = 0x06, avx512_state = 0xe6;
    unsigned basic = 0, newer = 0, extended = 0, saved_state = 0, a, b, c, d;
    __get_cpuid(1, &a, &b, &basic, &d);
    __get_cpuid_count(7, 0, &a, &newer, &c, &d);
    __get_cpuid(0x80000001, &a, &b, &extended, &d);
    if (has(basic, bit_OSXSAVE))
        __asm__ volatile("xgetbv" : "=a"(saved_state), "=d"(d) : "c"(0));
    if (!has(basic, bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B) ||
        !has(extended, lahf))
        return 1;
    if (!has(basic, bit_AVX | bit_FMA | bit_F16C | bit_MOVBE) || !has(newer, bit_AVX2 | bit_BMI | bit_BMI2) ||
        !has(extended, lzcnt) || !has(saved_state, avx_state))
        return 2;
    const unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;
    return has(newer, avx512) && has(saved_state, avx512_state) ? 4 : 3;
}

uint64_t bb_enter_kernel_arithmetic(void) {
    const unsigned masked_and_flushing = 0x9fc0, mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(masked_and_flushing);
    return mode;
}

void bb_restore_arithmetic(uint64_t mode) { __builtin_ia32_ldmxcsr((unsigned)mode); }

void bb_spin_pause(void) { __builtin_ia32_pause(); }

#elif defined(__aarch64__)

int bb_processor_level(void) { return 1; }

uint64_t bb_enter_kernel_arithmetic(void) {
    const uint64_t flushing = 1U << 24;
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    bb_restore_arithmetic(flushing);
    return mode;
}

void bb_restore_arithmetic(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }

void bb_spin_pause(void) { __asm__ volatile("yield"); }

#else /* the built-in device is not built for these */

int bb_processor_level(void) { return 1; }
uint64_t bb_enter_kernel_arithmetic(void) { return 0; }
void bb_restore_arithmetic(uint64_t mode) { (void)mode; }
void bb_spin_pause(void) {}

#endif
