#include "device/opencl/pocl_cache.h"

#ifdef _WIN32 /* PoCL keeps its own cache there, unchecked */
void bb_pocl_cache_offer(void) {}
void bb_pocl_cache_offered(void) {}
void bb_pocl_cache_seal(void) {}
#else

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numbers.h"
#include "device/cache_folder.h"

static const char SETTING[] = "POCL_CACHE_DIR";
enum { OPEN_FOLDERS = 8 };

static char folder[BB_PATH_BYTES]; /* empty if the user chose one */
static pid_t temporary_owner;      /* the process that must remove it, if it is temporary */

static bool is_compiled(const char *path, int kind) {
    const char *suffix = strrchr(path, '.');
    return kind == FTW_F && suffix && (strcmp(suffix, ".so") == 0 || strcmp(suffix, ".bc") == 0) &&
           !strstr(path + strlen(folder), "tempfile");
}

/* A checksum is kept as the target of a link beside the file, since a link is written whole or not at all. */
typedef struct {
    char link[BB_PATH_BYTES + 8], actual[24], recorded[24];
} checksums;

static checksums checksums_of(const char *path) {
    checksums sums = {0};
    uint8_t bytes[4096];
    uint64_t hash = BB_HASH_START;
    FILE *file = fopen(path, "rbe");
    for (size_t size; file && (size = fread(bytes, 1, sizeof bytes, file)) > 0;)
        hash = bb_hash(hash, bytes, size);
    if (file)
        fclose(file);
    snprintf(sums.actual, sizeof sums.actual, "%llx", (unsigned long long)hash);
    snprintf(sums.link, sizeof sums.link, "%s.sum", path);
    if (readlink(sums.link, sums.recorded, sizeof sums.recorded - 1) < 0)
        sums.recorded[0] = '\0';
    return sums;
}

/* A file with no checksum yet may be another process's latest, which that is about to load. */
static int drop_if_damaged(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)place;
    if (is_compiled(path, kind)) {
        const checksums sums = checksums_of(path);
        if (facts->st_size == 0 || (sums.recorded[0] && strcmp(sums.recorded, sums.actual) != 0)) {
            unlink(path);
            unlink(sums.link);
        }
    }
    return 0;
}

static int seal(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts, (void)place;
    if (!is_compiled(path, kind))
        return 0;
    const checksums sums = checksums_of(path);
    if (strcmp(sums.recorded, sums.actual) == 0)
        return 0;
    unlink(sums.link);
    return symlink(sums.actual, sums.link);
}

static int find_read_only(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts, (void)place;
    return (kind == FTW_D || kind == FTW_DNR) && access(path, W_OK) != 0;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

static void remove_temporary(void) {
    if (temporary_owner == getpid())
        nftw(folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

static bool use_temporary(void) {
    const char *parent = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/blobboards-XXXXXX", parent && *parent ? parent : "/tmp");
    temporary_owner = getpid();
    return mkdtemp(folder) && atexit(remove_temporary) == 0;
}

void bb_pocl_cache_offer(void) {
    if (getenv(SETTING))
        return;
    if (bb_cache_path(BB_HASH_START, ".pocl/", folder) && access(folder, W_OK) == 0 &&
        nftw(folder, find_read_only, OPEN_FOLDERS, FTW_PHYS) != 1)
        nftw(folder, drop_if_damaged, OPEN_FOLDERS, FTW_PHYS);
    else if (!use_temporary())
        folder[0] = '\0';
    if (folder[0])
        setenv(SETTING, folder, 1);
}

void bb_pocl_cache_offered(void) {
    if (folder[0])
        unsetenv(SETTING); /* a child process makes its own choice */
}

void bb_pocl_cache_seal(void) {
    if (folder[0] && !temporary_owner)
        nftw(folder, seal, OPEN_FOLDERS, FTW_PHYS);
}

#endif
