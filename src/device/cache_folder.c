#include "device/cache_folder.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/numbers.h"
#include "device/program.h"

static void make_folders(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
}

bool bb_cache_path(uint64_t key, const char *suffix, char path[PATH_MAX]) {
    const char *const places[][2] = {
        {"BLOBBOARDS_CACHE_DIR", ""}, {"XDG_CACHE_HOME", "/blobboards"}, {"HOME", "/.cache/blobboards"}};
    key = bb_hash(key, bb_kernel_source, bb_kernel_source_size);
    for (size_t i = 0; i < BB_LENGTH(places); i++) {
        const char *folder = getenv(places[i][0]);
        if (!folder || !*folder)
            continue;
        if (snprintf(path, PATH_MAX, "%s%s/%016" PRIx64 "%s", folder, places[i][1], key, suffix) >= PATH_MAX)
            return false;
        make_folders(path);
        return true;
    }
    return false;
}
