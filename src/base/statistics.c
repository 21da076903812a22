#include "base/statistics.h"

#include <string.h>
#include <time.h>

double bb_clock(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void bb_statistics_start(bb_statistics *statistics) { *statistics = (bb_statistics){.lap_start = bb_clock()}; }

void bb_statistics_add(bb_statistics *statistics, const char *name, double value) {
    for (size_t i = 0; i < statistics->count; i++) {
        if (strcmp(statistics->entries[i].name, name) == 0) {
            statistics->entries[i].value += value;
            return;
        }
    }
    if (statistics->count < BB_MAX_STATISTICS)
        statistics->entries[statistics->count++] = (bb_statistic){name, value};
}

void bb_statistics_lap(bb_statistics *statistics, const char *name) {
    double time = bb_clock();
    bb_statistics_add(statistics, name, time - statistics->lap_start);
    statistics->lap_start = time;
}
