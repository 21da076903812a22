/* Threads and cores, as each system has them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The cores that this thread's affinity allows. */
size_t bb_usable_cores(void);

/* The cores' worth of time that the process's control groups allow, or infinity. `root` goes before /proc and /sys. */
double bb_core_quota(const char *root);

/* Starts a thread that takes no signals and is never joined. The library is never unloaded from under it. */
bool bb_thread_start(void *(*routine)(void *), size_t stack_bytes);

/* The bytes left on this thread's stack, or 0 if that is unknown, as on a fibre's. */
size_t bb_stack_room(void);
