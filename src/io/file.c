#include "io/file.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "platform/platform.h"

enum { PARTIAL_BYTES = BB_PATH_BYTES + 64 };

static bb_status file_error(const char *action, const char *path) {
    return BB_FAIL(BB_ERROR_FILE, "cannot %s %s: %s", action, path, strerror(errno));
}

static bb_status read_once(bb_arena *arena, const char *path, int max_megabytes, bb_bytes *bytes, bool *grown) {
    bb_file_facts facts;
    if (!bb_file_examine(path, &facts))
        return file_error("read", path);
    if (!facts.regular) /* a pipe with no writer would block */
        return BB_FAIL(BB_ERROR_FILE, "cannot read %s: it is not a regular file", path);
    if (facts.size > (uint64_t)max_megabytes << 20)
        return BB_FAIL(BB_ERROR_LIMIT, "%s is larger than the limit of %d MB", path, max_megabytes);
    uint8_t *data;
    BB_NEW(arena, data, facts.size + 1);
    FILE *file = bb_file_open(path);
    if (!file)
        return file_error("read", path);
    *bytes = (bb_bytes){data, fread(data, 1, facts.size + 1, file)};
    *grown = bytes->size > facts.size;
    const bb_status status = ferror(file) ? file_error("read", path) : BB_OK;
    fclose(file);
    return status;
}

/* Another process may replace the file between our look at its size and our reading it. */
bb_status bb_file_read(bb_arena *arena, const char *path, int max_megabytes, bb_bytes *bytes) {
    bool grown = true;
    for (int i = 0; i < 3 && grown; i++)
        BB_TRY(read_once(arena, path, max_megabytes, bytes, &grown));
    return BB_OK;
}

/* Creates a new file in the folder of `target`, so that renaming it is atomic. */
static FILE *create_beside(const char *target, const bb_file_facts *like, char name[PARTIAL_BYTES]) {
    static atomic_uint serial;
    FILE *file;
    do {
        snprintf(name, PARTIAL_BYTES, "%.*s.blobboards-%ld-%u.part", (int)bb_path_folder_length(target), target,
                 bb_process_id(), serial++);
        file = bb_file_create(name, like);
    } while (!file && errno == EEXIST);
    return file;
}

bb_status bb_file_write(const char *path, bb_bytes bytes) {
    char resolved[BB_PATH_BYTES], partial[PARTIAL_BYTES];
    const char *target = bb_file_resolve(path, resolved); /* keeps a symbolic link a link */
    bb_file_facts old;
    const bool exists = bb_file_examine(target, &old);
    if (exists && !old.regular)
        return BB_FAIL(BB_ERROR_FILE, "cannot write %s: it is not a regular file", path);
    FILE *file = create_beside(target, exists ? &old : NULL, partial);
    if (!file)
        return file_error("write", path);
    const bool written = fwrite(bytes.data, 1, bytes.size, file) == bytes.size && bb_file_commit(file);
    bb_status status = written ? BB_OK : file_error("write", path);
    if (fclose(file) != 0 && status == BB_OK)
        status = file_error("write", path);
    if (status == BB_OK && !bb_file_replace(partial, target))
        status = file_error("write", path);
    if (status != BB_OK)
        bb_file_remove(partial);
    return status;
}
