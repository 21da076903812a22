/* Windows, whose own calls take UTF-16. Threads and the clock come from MinGW's winpthreads. */
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "platform/platform.h"

enum { REPLACE_TRIES = 20, REPLACE_PAUSE_MS = 25 };

typedef struct {
    wchar_t text[BB_PATH_BYTES];
} wide;

/* Empty if the text is too long or not UTF-8, which no call takes for a name. */
static const wchar_t *widen(const char *text, wide *room) {
    if (!MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, text, -1, room->text, BB_PATH_BYTES))
        room->text[0] = L'\0';
    return room->text;
}
#define WIDE(text) widen((text), &(wide){0})

static bool narrow(const wchar_t *text, char result[BB_PATH_BYTES]) {
    return WideCharToMultiByte(CP_UTF8, 0, text, -1, result, BB_PATH_BYTES, NULL, NULL) > 1;
}

long bb_process_id(void) { return (long)GetCurrentProcessId(); }

bool bb_get_setting(const char *name, char value[BB_PATH_BYTES]) {
    wide found;
    const DWORD length = GetEnvironmentVariableW(WIDE(name), found.text, BB_PATH_BYTES);
    return length > 0 && length < BB_PATH_BYTES && narrow(found.text, value);
}

/* A driver can only add to a console's handlers. */
void bb_save_signals(bb_host_signals *saved) { (void)saved; }
void bb_restore_signals(const bb_host_signals *saved) { (void)saved; }

const char *const bb_opencl_loaders[] = {"OpenCL.dll", NULL};

/* A library that is given by its path finds those that it needs beside it. A bare name is never sought in the current
 * folder, which may hold anybody's files. */
void *bb_library_open(const char *name) {
    wide whole;
    if (!name)
        return GetModuleHandleW(NULL);
    if (bb_path_folder_length(name) == 0)
        return LoadLibraryExW(WIDE(name), NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
    return _wfullpath(whole.text, WIDE(name), BB_PATH_BYTES)
               ? LoadLibraryExW(whole.text, NULL, LOAD_WITH_ALTERED_SEARCH_PATH)
               : NULL;
}

void *bb_library_symbol(void *library, const char *name) { return (void *)GetProcAddress(library, name); }

const char *bb_library_error(void) {
    return GetLastError() == ERROR_MOD_NOT_FOUND ? "it, or a library that it needs, was not found"
                                                 : "Windows cannot load it";
}

void *bb_library_from_pip(void) { return NULL; }

bool bb_system_lacks_gpu(void) { return false; }

bool bb_user_cache(char folder[BB_PATH_BYTES]) { return bb_get_setting("LOCALAPPDATA", folder); }

void bb_make_folder(const char *path) { CreateDirectoryW(WIDE(path), NULL); }

bool bb_file_examine(const char *path, bb_file_facts *facts) {
    struct _stat64 found;
    if (_wstat64(WIDE(path), &found) != 0)
        return false;
    *facts = (bb_file_facts){.regular = (found.st_mode & _S_IFMT) == _S_IFREG, .size = (uint64_t)found.st_size};
    return true;
}

const char *bb_file_resolve(const char *path, char resolved[BB_PATH_BYTES]) {
    wide found;
    const DWORD attributes = GetFileAttributesW(WIDE(path));
    if (attributes == INVALID_FILE_ATTRIBUTES || !(attributes & FILE_ATTRIBUTE_REPARSE_POINT))
        return path;
    HANDLE file = CreateFileW(WIDE(path), 0, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, NULL,
                              OPEN_EXISTING, 0, NULL);
    if (file == INVALID_HANDLE_VALUE)
        return path;
    const DWORD length = GetFinalPathNameByHandleW(file, found.text, BB_PATH_BYTES, 0);
    CloseHandle(file);
    return length > 0 && length < BB_PATH_BYTES && narrow(found.text, resolved) ? resolved : path;
}

size_t bb_path_folder_length(const char *path) {
    size_t length = strlen(path);
    while (length > 0 && !strchr("/\\:", path[length - 1]))
        length--;
    return length;
}

FILE *bb_file_open(const char *path) { return _wfopen(WIDE(path), L"rbN"); }

/* A new file takes its permissions from its folder. */
FILE *bb_file_create(const char *path, const bb_file_facts *like) {
    (void)like;
    const int number =
        _wopen(WIDE(path), _O_WRONLY | _O_CREAT | _O_EXCL | _O_BINARY | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
    FILE *file = number < 0 ? NULL : _fdopen(number, "wb");
    if (number >= 0 && !file)
        _close(number);
    return file;
}

bool bb_file_commit(FILE *file) { return fflush(file) == 0 && _commit(_fileno(file)) == 0; }

/* Windows refuses while anyone has either file open, as virus scanners and other readers briefly do. */
bool bb_file_replace(const char *source, const char *target) {
    for (int i = 0; i < REPLACE_TRIES; i++) {
        if (MoveFileExW(WIDE(source), WIDE(target), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH))
            return true;
        if (GetLastError() != ERROR_ACCESS_DENIED && GetLastError() != ERROR_SHARING_VIOLATION) {
            errno = EINVAL;
            return false;
        }
        Sleep(REPLACE_PAUSE_MS);
    }
    errno = EACCES;
    return false;
}

void bb_file_remove(const char *path) { DeleteFileW(WIDE(path)); }

size_t bb_utf16_to_utf8(const uint8_t *text, size_t size, bool big_endian, char *result, size_t capacity) {
    wchar_t *units = size % 2 ? NULL : malloc(size);
    for (size_t i = 0; units && i < size / 2; i++)
        units[i] = (wchar_t)(text[2 * i + big_endian] | text[2 * i + !big_endian] << 8);
    const int written = units ? WideCharToMultiByte(CP_UTF8, WC_ERR_INVALID_CHARS, units, (int)(size / 2), result,
                                                    (int)capacity, NULL, NULL)
                              : 0;
    free(units);
    return written > 0 ? (size_t)written : SIZE_MAX;
}

void bb_prefer_large_pages(void *memory, size_t size) { (void)memory, (void)size; }

const char bb_nvidia_driver[] = "";
