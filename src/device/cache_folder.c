#include "device/cache_folder.h"

#include <inttypes.h>
#include <string.h>

#include "base/numbers.h"
#include "device/opencl/program.h"

static void make_folders(char *path) {
    for (char *end = path + 1, *last = path + strlen(path); end <= last; end++) {
        const char next = *end;
        *end = '\0';
        if (bb_path_folder_length(path) == (size_t)(end - path))
            bb_make_folder(path);
        *end = next;
    }
}

bool bb_cache_path(uint64_t key, const char *suffix, char path[BB_PATH_BYTES]) {
    char folder[BB_PATH_BYTES];
    const bool chosen = bb_get_setting("BLOBBOARDS_CACHE_DIR", folder);
    key = bb_hash(key, bb_kernel_source, bb_kernel_source_size);
    if (!(chosen || bb_user_cache(folder)) || snprintf(path, BB_PATH_BYTES, "%s%s/%016" PRIx64 "%s", folder,
                                                       chosen ? "" : "/blobboards", key, suffix) >= BB_PATH_BYTES)
        return false;
    make_folders(path);
    return true;
}
