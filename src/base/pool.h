/* The process's worker threads, which serve the built-in device and the host's parallel steps alike. They start when
 * first needed, sleep when idle, and start anew in a forked child. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

typedef struct {
    void (*run)(void *context, size_t first, size_t end); /* takes a run of indices; they come in any order */
    void *context;
    size_t count;
    double microseconds; /* about what one index takes */
    size_t stack_bytes;  /* that `run` needs, if that is more than any thread has */
} bb_pool_work;

/* Returns when all is done. The caller works too, unless its stack is too small: then this fails if no thread can be
 * started. Threads may call it at the same time. */
bb_status bb_pool_run(bb_pool_work work);

/* Fails if BLOBBOARDS_THREADS is no valid number. The pool then goes by the cores. */
bb_status bb_pool_check_setting(void);

/* Brackets a frame's work. Frames that are in flight together share the threads equally, so that none waits for a core.
 */
void bb_pool_note_frame(bool begins);

/* With the caller's. Only the Python package's own copy of the library exports this. */
BB_PRIVATE_API size_t bb_private_pool_threads(void);
