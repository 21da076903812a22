#include "base/parallel.h"

#include <stdatomic.h>
#include <stdbool.h>

#include "base/pool.h"

typedef struct {
    bb_work work;
    const void *context;
    atomic_bool failed;
} loop;

static void run(void *context, size_t first, size_t end) {
    loop *each = context;
    for (size_t i = first; i < end; i++)
        if (each->work(each->context, i) != BB_OK)
            each->failed = true;
}

bb_status bb_in_parallel(bb_work work, const void *context, size_t count, double microseconds) {
    loop each = {work, context, false};
    BB_TRY(bb_pool_run((bb_pool_work){.run = run, .context = &each, .count = count, .microseconds = microseconds}));
    return each.failed ? BB_OUT_OF_MEMORY() : BB_OK;
}
