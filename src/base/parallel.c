#include "base/parallel.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/numbers.h"
#include "platform/platform.h"

enum { MOST_THREADS = 4 };
static const double LEAST_SHARE = 120; /* microseconds of work that pay for starting a thread */
static const double SLICE = 20;        /* microseconds of work that are taken at a time */

typedef struct {
    bb_work work;
    const void *context;
    size_t count, slice;
    atomic_size_t next;
    atomic_bool failed;
} job;

static void *work_through(void *shared) {
    job *j = shared;
    for (size_t first; (first = atomic_fetch_add(&j->next, j->slice)) < j->count;)
        for (size_t i = first; i < BB_MIN(first + j->slice, j->count); i++)
            if (j->work(j->context, i) != BB_OK)
                j->failed = true;
    return NULL;
}

bb_status bb_in_parallel(bb_work work, const void *context, size_t count, double microseconds) {
    job j = {work, context, count, (size_t)(SLICE / microseconds) + 1, 0, false};
    size_t wanted = BB_MIN((size_t)bb_clamp((double)count * microseconds / LEAST_SHARE, 1, MOST_THREADS), count),
           started = 0;
    if (wanted > 1) {
        const size_t cores = bb_usable_cores();
        wanted = BB_MIN(wanted, cores);
    }
    pthread_t helpers[MOST_THREADS];
    while (started + 1 < wanted && pthread_create(&helpers[started], NULL, work_through, &j) == 0)
        started++;
    work_through(&j);
    for (size_t i = 0; i < started; i++)
        pthread_join(helpers[i], NULL);
    return j.failed ? BB_OUT_OF_MEMORY() : BB_OK;
}
