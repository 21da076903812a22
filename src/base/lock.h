/* A mutex that is free in a forked child, even if another thread held it at the fork. All zero is a valid one. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

typedef struct {
    pthread_mutex_t mutex;
    _Atomic long process; /* in which the mutex is valid; negated while it is being made so */
} bb_lock;

/* True for the first holder in each process, who may have to reset what the lock guards. */
bool bb_lock_acquire(bb_lock *lock);
void bb_lock_release(bb_lock *lock);
