/* What differs between x86-64 and ARM. */
#pragma once

#include <stdint.h>

/* The highest x86-64 level that the processor and the system both support: 2 has SSE4, 3 AVX2 and 4 AVX-512. Any other
 * processor has level 1. */
int bb_processor_level(void);

/* Makes this thread round to nearest, trap nothing and flush denormals to zero, as OpenCL devices do. Returns the mode
 * to restore. */
uint64_t bb_enter_kernel_arithmetic(void);
void bb_restore_arithmetic(uint64_t mode);

/* Tells the core that this thread is only waiting. */
void bb_spin_pause(void);
