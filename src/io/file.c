#include "io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bb_status file_error(const char *action, const char *path) {
    return BB_FAIL(BB_ERROR_FILE, "cannot %s %s: %s", action, path, strerror(errno));
}

static bb_status read_open_file(bb_arena *arena, int file, const char *path, int max_megabytes, bb_bytes *bytes) {
    struct stat facts;
    if (fstat(file, &facts) != 0)
        return file_error("read", path);
    if (!S_ISREG(facts.st_mode))
        return BB_FAIL(BB_ERROR_FILE, "cannot read %s: it is not a regular file", path);
    if (facts.st_size > (off_t)max_megabytes << 20)
        return BB_FAIL(BB_ERROR_LIMIT, "%s is larger than the limit of %d MB", path, max_megabytes);
    uint8_t *data;
    size_t size = 0;
    BB_NEW(arena, data, (size_t)facts.st_size);
    while (size < (size_t)facts.st_size) {
        ssize_t got = read(file, data + size, (size_t)facts.st_size - size);
        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            return file_error("read", path);
        size += got > 0 ? (size_t)got : 0;
    }
    *bytes = (bb_bytes){data, size};
    return BB_OK;
}

bb_status bb_file_read(bb_arena *arena, const char *path, int max_megabytes, bb_bytes *bytes) {
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* a pipe with no writer would block */
    if (file < 0)
        return file_error("read", path);
    bb_status status = read_open_file(arena, file, path, max_megabytes, bytes);
    close(file);
    return status;
}

static bool write_all(int file, bb_bytes bytes) {
    for (size_t done = 0; done < bytes.size;) {
        ssize_t written = write(file, bytes.data + done, bytes.size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return fsync(file) == 0;
}

/* Creates a new file in the folder of `target`, so that renaming it is atomic. */
static int create_beside(const char *target, char *name, size_t capacity) {
    static atomic_uint serial;
    const char *slash = strrchr(target, '/');
    int folder_length = slash ? (int)(slash - target) + 1 : 0;
    int file;
    do {
        snprintf(name, capacity, "%.*s.blobboards-%ld-%u.part", folder_length, target, (long)getpid(), serial++);
        file = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    } while (file < 0 && errno == EEXIST);
    return file;
}

bb_status bb_file_write(const char *path, bb_bytes bytes) {
    char resolved[PATH_MAX], partial[PATH_MAX + 64];
    const char *target = realpath(path, resolved) ? resolved : path; /* keeps a symbolic link a link */
    struct stat old;
    bool exists = stat(target, &old) == 0;
    if (exists && !S_ISREG(old.st_mode))
        return BB_FAIL(BB_ERROR_FILE, "cannot write %s: it is not a regular file", path);
    int file = create_beside(target, partial, sizeof partial);
    if (file < 0)
        return file_error("write", path);
    if (exists)
        fchmod(file, old.st_mode & 0777);
    bb_status status = write_all(file, bytes) ? BB_OK : file_error("write", path);
    if (close(file) != 0 && status == BB_OK)
        status = file_error("write", path);
    if (status == BB_OK && rename(partial, target) != 0)
        status = file_error("write", path);
    if (status != BB_OK)
        unlink(partial);
    return status;
}
