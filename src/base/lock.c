#include "base/lock.h"

#include <sched.h>
#include <stdatomic.h>

#include "platform/platform.h"

bool bb_lock_acquire(bb_lock *lock) {
    const long process = bb_process_id();
    for (long seen; (seen = lock->process) != process; sched_yield()) {
        if (seen != -process && atomic_compare_exchange_strong(&lock->process, &seen, -process)) {
            lock->mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
            pthread_mutex_lock(&lock->mutex);
            lock->process = process;
            return true;
        }
    }
    pthread_mutex_lock(&lock->mutex);
    return false;
}

void bb_lock_release(bb_lock *lock) { pthread_mutex_unlock(&lock->mutex); }
