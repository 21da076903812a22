/* The pool does each index once, whoever else is using it, and reads a container's quota. */
#include <pthread.h>
#include <string.h>

#include "base/pool.h"
#include "io/file.h"
#include "platform/platform.h"
#include "platform/threads.h"
#include "support.h"

enum { CALLERS = 3, ROUNDS = 2000, MOST = 97 };

static void count_visits(void *visits, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        ((int *)visits)[i]++;
}

/* Every fourth round asks for more stack than the caller has. */
static void *call_often(void *unused) {
    for (size_t round = 0; round < ROUNDS; round++) {
        int visits[MOST] = {0};
        const size_t count = round % MOST;
        CHECK_OK(
            bb_pool_run((bb_pool_work){count_visits, visits, count, round % 3 ? 50 : 1, round % 4 ? 0 : SIZE_MAX}));
        for (size_t i = 0; i < MOST; i++)
            CHECK(visits[i] == (i < count));
    }
    return unused;
}

static void each_index_is_done_once(void) {
    pthread_t callers[CALLERS];
    putenv("BLOBBOARDS_THREADS=4");
    for (int i = 0; i < CALLERS; i++)
        CHECK(pthread_create(&callers[i], NULL, call_often, NULL) == 0);
    for (int i = 0; i < CALLERS; i++)
        pthread_join(callers[i], NULL);
}

static void put(const char *name, const char *text) {
    char path[BB_PATH_BYTES];
    for (const char *slash = name; (slash = strchr(slash + 1, '/'));) {
        snprintf(path, sizeof path, "%.*s", (int)(slash - name), name);
        bb_make_folder(path);
    }
    CHECK_OK(bb_file_write(name, (bb_bytes){(const uint8_t *)text, strlen(text)}));
}

static void quotas_are_read(void) {
    CHECK(isinf(bb_core_quota("absent")));
    put("nested/proc/self/cgroup", "0::/pod/app\n");
    put("nested/sys/fs/cgroup/pod/app/cpu.max", "max 100000\n");
    put("nested/sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
    CHECK(bb_core_quota("nested") == 1.5);
    put("first/proc/self/cgroup", "5:cpuset:/docker/1\n4:cpu,cpuacct:/docker/1\n1:name=systemd:/\n");
    put("first/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "150000\n");
    put("first/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "50000\n");
    CHECK(bb_core_quota("first") == 3);
    put("first/proc/self/cgroup", "4:cpuacct,cpu:/docker/1\n");
    CHECK(bb_core_quota("first") == 3);
    put("first/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    CHECK(isinf(bb_core_quota("first")));
}

int main(void) {
    each_index_is_done_once();
    quotas_are_read();
}
