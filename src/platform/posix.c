/* Linux and macOS. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr */
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platform/platform.h"

_Static_assert(BB_PATH_BYTES >= PATH_MAX, "realpath fills a path");

#ifdef __APPLE__
/* Its iconv is a library apart, which a cross-compiler cannot link to. */
typedef void *iconv_t;
#define FROM_ICONV(name, type) ((type)dlsym(dlopen("/usr/lib/libiconv.2.dylib", RTLD_NOW), name))
#define iconv_open FROM_ICONV("iconv_open", iconv_t (*)(const char *, const char *))
#define iconv FROM_ICONV("iconv", size_t (*)(iconv_t, char **, size_t *, char **, size_t *))
#define iconv_close FROM_ICONV("iconv_close", int (*)(iconv_t))

const char *const bb_opencl_loaders[] = {"/System/Library/Frameworks/OpenCL.framework/OpenCL", NULL};
static const char CACHE_IN_HOME[] = "Library/Caches";

/* Its fsync leaves the data in the drive's own cache. Not every file system has the other. */
static bool synchronise(int file) { return fcntl(file, F_FULLFSYNC) == 0 || fsync(file) == 0; }
#else
#include <iconv.h>

const char *const bb_opencl_loaders[] = {"libOpenCL.so.1", "libOpenCL.so", NULL};
static const char CACHE_IN_HOME[] = ".cache";

static bool synchronise(int file) { return fsync(file) == 0; }
#endif

long bb_process_id(void) { return (long)getpid(); }

bool bb_get_setting(const char *name, char value[BB_PATH_BYTES]) {
    const char *setting = getenv(name);
    return setting && *setting && snprintf(value, BB_PATH_BYTES, "%s", setting) < BB_PATH_BYTES;
}

static const int HOST_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGUSR1, SIGUSR2, SIGXFSZ};
enum { SIGNAL_COUNT = sizeof HOST_SIGNALS / sizeof *HOST_SIGNALS };
_Static_assert(sizeof(bb_host_signals) >= SIGNAL_COUNT * sizeof(struct sigaction), "the handlers need room");

void bb_save_signals(bb_host_signals *saved) {
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        sigaction(HOST_SIGNALS[i], NULL, (struct sigaction *)saved + i);
}

void bb_restore_signals(const bb_host_signals *saved) {
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        sigaction(HOST_SIGNALS[i], (const struct sigaction *)saved + i, NULL);
}

void *bb_library_open(const char *name) { return dlopen(name, RTLD_NOW); }

void *bb_library_symbol(void *library, const char *name) { return dlsym(library, name); }

const char *bb_library_error(void) { return dlerror(); }

/* It lies in a folder beside ours, and is registered nowhere. That build aborts the process if there is no linker. */
void *bb_library_from_pip(void) {
    Dl_info self;
    char path[PATH_MAX];
    const char *name = dladdr(bb_opencl_loaders, &self) ? strrchr(self.dli_fname, '/') : NULL;
    if (!name || access("/usr/bin/ld", X_OK) != 0)
        return NULL;
    const int length =
        snprintf(path, sizeof path, "%.*s/../pyopencl/.libs/", (int)(name - self.dli_fname), self.dli_fname);
    DIR *folder = length < PATH_MAX - NAME_MAX ? opendir(path) : NULL;
    if (!folder)
        return NULL;
    void *library = NULL;
    for (const struct dirent *entry; !library && (entry = readdir(folder));) {
        snprintf(path + length, sizeof path - length, "%s", entry->d_name);
        library = strstr(entry->d_name, "libpocl") == entry->d_name ? dlopen(path, RTLD_NOW) : NULL;
    }
    closedir(folder);
    return library;
}

const char bb_nvidia_driver[] = "libnvidia-opencl.so.1";

static bool is_on_path(const char *name) {
    char path[PATH_MAX];
    for (const char *folder = getenv("LD_LIBRARY_PATH"); folder && *folder; folder += *folder == ':') {
        const int length = (int)strcspn(folder, ":");
        if (snprintf(path, sizeof path, "%.*s/%s", length, folder, name) < PATH_MAX && access(path, F_OK) == 0)
            return true;
        folder += length;
    }
    return false;
}

/* Such a loader may have drivers of its own. ROS and OpenCV set the path too, for other libraries. */
static bool has_opencl_on_path(void) {
    bool has = is_on_path(bb_nvidia_driver);
    for (const char *const *name = bb_opencl_loaders; *name; name++)
        has |= is_on_path(*name);
    return has;
}

bool bb_system_lacks_gpu(void) {
    static const char *const DEVICES[] = {"/dev/dri",        "/dev/kfd", "/dev/nvidiactl",
                                          "/dev/nvhost-gpu", "/dev/dxg", "/dev/mali0"};
    for (size_t i = 0; i < sizeof DEVICES / sizeof *DEVICES; i++)
        if (access(DEVICES[i], F_OK) == 0)
            return false;
    DIR *folder = has_opencl_on_path() ? NULL : opendir("/etc/OpenCL/vendors");
    if (!folder)
        return false;
    bool known = true;
    for (const struct dirent *entry; known && (entry = readdir(folder));)
        known = entry->d_name[0] == '.' || strcmp(entry->d_name, "pocl.icd") == 0 ||
                strcmp(entry->d_name, "mesa.icd") == 0 || strcmp(entry->d_name, "rusticl.icd") == 0;
    closedir(folder);
    return known;
}

bool bb_user_cache(char folder[BB_PATH_BYTES]) {
    char home[BB_PATH_BYTES];
    return bb_get_setting("XDG_CACHE_HOME", folder) ||
           (bb_get_setting("HOME", home) &&
            snprintf(folder, BB_PATH_BYTES, "%s/%s", home, CACHE_IN_HOME) < BB_PATH_BYTES);
}

void bb_prefer_large_pages(void *memory, size_t size) {
#ifdef MADV_HUGEPAGE
    const size_t page = 2 << 20, skipped = -(uintptr_t)memory % page;
    if (size >= skipped + page)
        madvise((char *)memory + skipped, (size - skipped) / page * page, MADV_HUGEPAGE);
#else
    (void)memory, (void)size;
#endif
}

void bb_make_folder(const char *path) { mkdir(path, 0700); }

bool bb_file_examine(const char *path, bb_file_facts *facts) {
    struct stat found;
    if (stat(path, &found) != 0)
        return false;
    *facts = (bb_file_facts){S_ISREG(found.st_mode), (uint64_t)found.st_size, found.st_mode & 0777};
    return true;
}

const char *bb_file_resolve(const char *path, char resolved[BB_PATH_BYTES]) {
    return realpath(path, resolved) ? resolved : path;
}

size_t bb_path_folder_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

FILE *bb_file_open(const char *path) { return fopen(path, "rbe"); }

FILE *bb_file_create(const char *path, const bb_file_facts *like) {
    FILE *file = fopen(path, "wbxe");
    if (file && like)
        fchmod(fileno(file), like->permissions);
    return file;
}

bool bb_file_commit(FILE *file) { return fflush(file) == 0 && synchronise(fileno(file)); }

bool bb_file_replace(const char *source, const char *target) { return rename(source, target) == 0; }

void bb_file_remove(const char *path) { unlink(path); }

size_t bb_utf16_to_utf8(const uint8_t *text, size_t size, bool big_endian, char *result, size_t capacity) {
    iconv_t converter = iconv_open("UTF-8", big_endian ? "UTF-16BE" : "UTF-16LE");
    if ((intptr_t)converter == -1)
        return SIZE_MAX;
    char *from = (char *)text;
    size_t room = capacity;
    const size_t outcome = iconv(converter, &from, &size, &result, &room);
    iconv_close(converter);
    return outcome == SIZE_MAX ? SIZE_MAX : capacity - room;
}
