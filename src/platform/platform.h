/* All that differs between Linux, macOS and Windows. Paths and settings are UTF-8. A failure sets errno.
 *
 * The macOS branches have never been compiled by Apple's tools, nor run. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { BB_PATH_BYTES = 4096 };

/* ---- The process ---- */

long bb_process_id(void);

/* An environment variable. False if it is unset, empty or too long. */
bool bb_get_setting(const char *name, char value[BB_PATH_BYTES]);

/* The handlers of the signals that a program expects to keep. */
typedef struct {
    max_align_t room[128];
} bb_host_signals;
void bb_save_signals(bb_host_signals *saved);
void bb_restore_signals(const bb_host_signals *saved);

/* Asks for large pages, where the system has them for the asking. Scattered reads of a large image then miss the TLB
 * far less. */
void bb_prefer_large_pages(void *memory, size_t size);

/* ---- Shared libraries ---- */

/* The names of the system's OpenCL loader, ended by NULL. */
extern const char *const bb_opencl_loaders[];
extern const char bb_nvidia_driver[]; /* empty where the loader always knows of it */

/* A NULL name gives the process itself. Libraries are never closed. */
void *bb_library_open(const char *name);
void *bb_library_symbol(void *library, const char *name);
const char *bb_library_error(void);

/* The PoCL that the Python package's `cpu` extra installs, or NULL. */
void *bb_library_from_pip(void);

/* Whether the system's OpenCL drivers are all ones that reach a GPU through device files, and those are absent. */
bool bb_system_lacks_gpu(void);

/* ---- Files ---- */

/* The user's folder for caches. False if there is none. */
bool bb_user_cache(char folder[BB_PATH_BYTES]);
void bb_make_folder(const char *path);

typedef struct {
    bool regular;
    uint64_t size;
    unsigned permissions;
} bb_file_facts;

/* False if there is no such file. */
bool bb_file_examine(const char *path, bb_file_facts *facts);

/* Where a path leads through any symbolic links, or else the path itself. */
const char *bb_file_resolve(const char *path, char resolved[BB_PATH_BYTES]);

/* The length of its folder, with the last separator. */
size_t bb_path_folder_length(const char *path);

/* Both are binary, and no child process inherits them. A file that is created must be new; `like` may be NULL. */
FILE *bb_file_open(const char *path);
FILE *bb_file_create(const char *path, const bb_file_facts *like);

/* Returns when what was written is on the disk. */
bool bb_file_commit(FILE *file);

/* At any moment `target` is the old file or the new one, whole. */
bool bb_file_replace(const char *source, const char *target);
void bb_file_remove(const char *path);

/* ---- Text ---- */

/* Returns the size of the result, or SIZE_MAX if the text is not valid. */
size_t bb_utf16_to_utf8(const uint8_t *text, size_t size, bool big_endian, char *result, size_t capacity);
