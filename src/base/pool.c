#include "base/pool.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/lock.h"
#include "base/numbers.h"
#include "base/statistics.h"
#include "platform/platform.h"
#include "platform/processor.h"
#include "platform/threads.h"

enum { MOST_THREADS = 256, MOST_BY_DEFAULT = 32, STACK_BYTES = 2 << 20 };
static const double LEAST_SHARE = 12; /* microseconds of work that pay for a thread's joining in */
static const double SLICE = 6;        /* microseconds of work that are taken at a time */
static const double SPIN = 200e-6;    /* seconds before a thread sleeps: longer than most serial steps of a search */

/* It lies on its caller's stack. */
typedef struct job {
    bb_pool_work work;
    size_t slice, places; /* the latter for more workers */
    atomic_size_t next;
    atomic_size_t workers; /* that have joined and not left */
    struct job *later;
} job;

static struct {
    bb_lock lock;
    pthread_cond_t posted, left;
    job *jobs;
    atomic_size_t postings;
    size_t threads, sleeping, frames;
    size_t chosen, quota; /* in threads, with the caller's; `chosen` is 0 without the setting */
} pool;

static bb_status read_setting(size_t *threads) {
    char setting[BB_PATH_BYTES], *end;
    *threads = 0;
    if (!bb_get_setting("BLOBBOARDS_THREADS", setting))
        return BB_OK;
    const long number = strtol(setting, &end, 10);
    BB_REQUIRE(!*end && number >= 1 && number <= MOST_THREADS,
               "BLOBBOARDS_THREADS must be a whole number from 1 to %d, not \"%s\"", MOST_THREADS, setting);
    *threads = (size_t)number;
    return BB_OK;
}

bb_status bb_pool_check_setting(void) { return read_setting(&(size_t){0}); }

static void enter(void) {
    if (!bb_lock_acquire(&pool.lock))
        return;
    pool.posted = pool.left = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pool.jobs = NULL;
    pool.threads = pool.sleeping = pool.frames = 0;
    pool.quota = (size_t)bb_clamp(ceil(bb_core_quota("")), 1, MOST_BY_DEFAULT);
    read_setting(&pool.chosen);
}

static size_t usable_threads(void) { return pool.chosen ? pool.chosen : BB_MIN(bb_usable_cores(), pool.quota); }

size_t bb_private_pool_threads(void) {
    enter();
    const size_t threads = usable_threads();
    bb_lock_release(&pool.lock);
    return threads;
}

void bb_pool_note_frame(bool begins) {
    enter();
    pool.frames += begins ? 1 : -1;
    bb_lock_release(&pool.lock);
}

static bool has_work(job *j) { return j->next < j->work.count; }

static void work_through(job *j) {
    for (size_t first; (first = atomic_fetch_add(&j->next, j->slice)) < j->work.count;)
        j->work.run(j->work.context, first, BB_MIN(first + j->slice, j->work.count));
}

/* Waits briefly, without the lock, for a counter to become `value` or to cease to be. */
static void spin_until(atomic_size_t *counter, bool equal, size_t value) {
    for (const double end = bb_clock() + SPIN; (*counter == value) != equal && bb_clock() < end;)
        bb_spin_pause();
}

/* Spinning for the lock too keeps a worker from sleeping on it just as its job is posted. */
static void take_lock(void) {
    for (const double end = bb_clock() + SPIN; bb_clock() < end; bb_spin_pause())
        if (pthread_mutex_trylock(&pool.lock.mutex) == 0)
            return;
    pthread_mutex_lock(&pool.lock.mutex);
}

static void await_posting(void) {
    const size_t seen = pool.postings;
    bb_lock_release(&pool.lock);
    spin_until(&pool.postings, false, seen);
    take_lock();
    if (pool.postings == seen) {
        pool.sleeping++;
        pthread_cond_wait(&pool.posted, &pool.lock.mutex);
        pool.sleeping--;
    }
}

static void *serve(void *unused) {
    (void)unused;
    take_lock();
    for (;;) {
        job *j = pool.jobs;
        while (j && !(j->places && has_work(j)))
            j = j->later;
        if (!j) {
            await_posting();
            continue;
        }
        j->places--;
        j->workers++;
        bb_lock_release(&pool.lock);
        work_through(j);
        j->workers--; /* the job may be gone from here on */
        take_lock();
        pthread_cond_broadcast(&pool.left);
    }
    return NULL;
}

/* Offers the job to as many workers as it is worth. Takes and leaves the lock held. */
static void post(job *j, size_t threads, bool caller_works) {
    const size_t share = BB_MAX(usable_threads() / BB_MAX(pool.frames, (size_t)1), (size_t)1);
    j->places = BB_MIN(threads, share) - caller_works;
    while (pool.threads < j->places && bb_thread_start(serve, STACK_BYTES))
        pool.threads++;
    j->later = pool.jobs;
    pool.jobs = j;
    pool.postings += j->places > 0;
    for (size_t i = 0; i < BB_MIN(j->places, pool.sleeping); i++)
        pthread_cond_signal(&pool.posted);
}

static void withdraw(const job *j) {
    job **link = &pool.jobs;
    while (*link != j)
        link = &(*link)->later;
    *link = j->later;
}

bb_status bb_pool_run(bb_pool_work work) {
    const bool caller_works = !work.stack_bytes || bb_stack_room() > work.stack_bytes;
    const size_t threads =
        BB_MIN((size_t)bb_clamp((double)work.count * work.microseconds / LEAST_SHARE, 1, MOST_THREADS), work.count);
    if (work.count > 0 && threads == 1 && caller_works)
        work.run(work.context, 0, work.count);
    if (threads <= caller_works)
        return BB_OK;
    job j = {.work = work, .slice = (size_t)(SLICE / work.microseconds) + 1};
    enter();
    post(&j, threads, caller_works);
    if (caller_works) {
        bb_lock_release(&pool.lock);
        work_through(&j);
        spin_until(&j.workers, true, 0);
        take_lock();
    }
    while (pool.threads > 0 && (has_work(&j) || j.workers > 0))
        pthread_cond_wait(&pool.left, &pool.lock.mutex);
    withdraw(&j);
    bb_lock_release(&pool.lock);
    return has_work(&j) ? BB_FAIL(BB_ERROR_MEMORY, "out of memory for a thread, and the caller's stack is too small")
                        : BB_OK;
}
