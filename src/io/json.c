#include "io/json.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/limits.h"
#include "platform/platform.h"

/* JSON starts with an ASCII character, so a zero byte beside it marks UTF-16 as surely as a byte-order mark does. */
static bool is_utf16(bb_bytes text, bool big_endian) {
    return text.size >= 2 && (memcmp(text.data, big_endian ? "\xfe\xff" : "\xff\xfe", 2) == 0 ||
                              (text.data[big_endian] && !text.data[!big_endian]));
}

static bb_status syntax_error(const json_error_t *error, size_t size) {
    if (errno == ENOMEM || !error->text[0]) /* Jansson takes some failed allocations for bad syntax */
        return BB_OUT_OF_MEMORY();
    if (json_error_code(error) == json_error_invalid_utf8)
        return BB_FAIL(BB_ERROR_FORMAT, "line %d is not UTF-8: save the file as UTF-8", error->line);
    if ((size_t)error->position >= size)
        return BB_FAIL(BB_ERROR_FORMAT, "the file is truncated: its JSON stops at line %d", error->line);
    return BB_FAIL(BB_ERROR_FORMAT, "not valid JSON at line %d: %s", error->line, error->text);
}

/* Jansson drops a character, or overruns, if it cannot grow its token buffer. So the text is parsed as ["   ", text],
 * where the blank string grows that buffer at a place where this does no harm. */
static bb_status parse_utf8(bb_arena *arena, bb_bytes text, json_t **root) {
    enum { BLANKS = 3000, PREFIX = BLANKS + 4 };
    const size_t size = PREFIX + text.size + 1;
    char *wrapped;
    BB_NEW(arena, wrapped, size);
    snprintf(wrapped, size, "[\"%*s\",", BLANKS, "");
    memcpy(wrapped + PREFIX, text.data, text.size);
    wrapped[size - 1] = ']';
    json_error_t error;
    errno = 0;
    json_t *pair = json_loadb(wrapped, size, JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, &error);
    if (!pair)
        return syntax_error(&error, size);
    *root = json_array_size(pair) == 2 ? json_incref(json_array_get(pair, 1)) : NULL;
    json_decref(pair);
    return *root ? BB_OK : BB_FAIL(BB_ERROR_FORMAT, "not valid JSON: it holds more than one value");
}

/* Jansson parses by recursion, and its own limit would overflow a small thread's stack. */
static bb_status check_nesting(bb_bytes text) {
    bool is_quoted = false;
    for (size_t i = 0, depth = 0; i < text.size; i++) {
        const uint8_t c = text.data[i];
        is_quoted ^= c == '"', i += is_quoted && c == '\\';
        depth += !is_quoted && (c == '[' || c == '{');
        depth -= !is_quoted && (c == ']' || c == '}') && depth > 0;
        if (depth > BB_MAX_NESTING)
            return BB_FAIL(BB_ERROR_LIMIT, "it is nested beyond the limit of %d levels", BB_MAX_NESTING);
    }
    return BB_OK;
}

bb_status bb_json_parse(bb_arena *arena, bb_bytes text, json_t **root) {
    if (is_utf16(text, false) || is_utf16(text, true)) {
        char *narrow;
        BB_NEW(arena, narrow, 2 * text.size);
        text = (bb_bytes){(uint8_t *)narrow,
                          bb_utf16_to_utf8(text.data, text.size, is_utf16(text, true), narrow, 2 * text.size)};
        if (text.size == SIZE_MAX)
            return BB_FAIL(BB_ERROR_FORMAT, "not a text file: it is neither UTF-8 nor UTF-16");
    }
    while (text.size >= 3 && memcmp(text.data, "\xef\xbb\xbf", 3) == 0)
        text = (bb_bytes){text.data + 3, text.size - 3};
    BB_TRY(check_nesting(text));
    return parse_utf8(arena, text, root);
}

bb_status bb_json_load(const char *path, json_t **root) {
    bb_arena arena = {0};
    bb_bytes text;
    bb_status status = bb_file_read(&arena, path, BB_MAX_TEXT_FILE_MB, &text);
    if (status == BB_OK)
        status = bb_in_context(bb_json_parse(&arena, text, root), path);
    bb_arena_free(&arena);
    return status;
}

static bb_status write_text(bb_arena *arena, const json_t *root, const char *path) {
    const size_t flags = JSON_INDENT(1);
    size_t size = root ? json_dumpb(root, NULL, 0, flags) : 0;
    char *text;
    BB_NEW(arena, text, size + 1);
    if (size == 0 || json_dumpb(root, text, size, flags) != size)
        return BB_OUT_OF_MEMORY();
    text[size] = '\n';
    return bb_file_write(path, (bb_bytes){(uint8_t *)text, size + 1});
}

bb_status bb_json_save(json_t *root, const char *path) {
    bb_arena arena = {0};
    bb_status status = write_text(&arena, root, path);
    bb_arena_free(&arena);
    json_decref(root);
    return status;
}

bb_status bb_json_check_format(const json_t *root, const char *format, int newest_version) {
    const char *found = json_string_value(json_object_get(root, "format"));
    if (!found || strcmp(found, format) != 0)
        return BB_FAIL(BB_ERROR_FORMAT, "not a %s file: its \"format\" is %s", format, found ? found : "missing");
    double version = json_number_value(json_object_get(root, "version"));
    if (version < 1)
        return BB_FAIL(BB_ERROR_FORMAT, "\"version\" must be a number from 1 up");
    if (version > newest_version)
        return BB_FAIL(BB_ERROR_FORMAT, "%s version %.0f is newer than this library's %d: upgrade blobboards", format,
                       version, newest_version);
    return BB_OK;
}

bool bb_json_numbers(const json_t *array, double *values, size_t count) {
    if (json_array_size(array) != count)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!json_is_number(json_array_get(array, i)))
            return false;
        values[i] = json_number_value(json_array_get(array, i));
    }
    return true;
}

bb_status bb_json_check_name(const char *name) {
    size_t size = strlen(name);
    BB_REQUIRE(size > 0, "name is empty");
    if (size > BB_MAX_NAME_BYTES)
        return BB_FAIL(BB_ERROR_LIMIT, "name is longer than the limit of %d bytes", BB_MAX_NAME_BYTES);
    for (size_t i = 0; i < size; i++)
        BB_REQUIRE((uint8_t)name[i] >= ' ' && name[i] != 0x7f, "name holds a control character");
    /* Not by iconv, whose converters minimal systems leave out. */
    json_error_t error;
    json_t *string = json_pack_ex(&error, 0, "s", name);
    BB_REQUIRE(string || json_error_code(&error) != json_error_invalid_utf8, "name is not valid UTF-8");
    json_decref(string);
    return string ? BB_OK : BB_OUT_OF_MEMORY();
}
