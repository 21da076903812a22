/* A container's share of the processors. Only Linux has these files. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "platform/platform.h"
#include "platform/threads.h"

/* Gives 0 for each that is missing or is a word, such as "max". */
static void read_numbers(const char *folder, const char *name, long long numbers[2]) {
    char path[BB_PATH_BYTES], line[64] = "", *rest;
    FILE *file = snprintf(path, sizeof path, "%s/%s", folder, name) < BB_PATH_BYTES ? bb_file_open(path) : NULL;
    if (file && !fgets(line, sizeof line, file))
        line[0] = '\0';
    if (file)
        fclose(file);
    numbers[0] = strtoll(line, &rest, 10);
    numbers[1] = strtoll(rest, NULL, 10);
}

static double quota_of(const char *folder, bool unified) {
    long long quota[2], period[2];
    read_numbers(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", quota);
    if (!unified) {
        read_numbers(folder, "cpu.cfs_period_us", period);
        quota[1] = period[0];
    }
    return quota[0] > 0 && quota[1] > 0 ? (double)quota[0] / (double)quota[1] : INFINITY;
}

/* A group is bound by each of its ancestors too. A container may see only the last of them, as the mount's root. */
static double least_quota(const char *root, const char *controllers, const char *group) {
    char folder[BB_PATH_BYTES];
    const int mount = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s", root, controllers);
    if (mount >= BB_PATH_BYTES || snprintf(folder + mount, sizeof folder - mount, "%s", group) >= BB_PATH_BYTES - mount)
        return INFINITY;
    double least = quota_of(folder, !*controllers);
    for (char *slash; (slash = strrchr(folder + mount, '/'));) {
        *slash = '\0';
        least = fmin(least, quota_of(folder, !*controllers));
    }
    return least;
}

double bb_core_quota(const char *root) {
    char line[BB_PATH_BYTES];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = bb_file_open(line);
    double least = INFINITY;
    while (groups && fgets(line, sizeof line, groups)) { /* "number:controllers:group"; version 2 names no controller */
        char *controllers = strchr(line, ':'), *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        group[strcspn(group, "\n")] = '\0';
        const bool is_reversed =
            strcmp(controllers, "cpuacct,cpu") == 0; /* as RHEL 7 lists them, but not as it mounts */
        if (!*controllers || strstr(controllers, "cpu"))
            least = fmin(least, least_quota(root, controllers, group));
        if (is_reversed)
            least = fmin(least, least_quota(root, "cpu,cpuacct", group));
    }
    if (groups)
        fclose(groups);
    return least;
}
