/* What differs between systems: files' names and bytes, and text encodings. */
#include <string.h>

#include "io/file.h"
#include "platform/platform.h"
#include "support.h"

static void files_keep_their_bytes_and_names(void) {
    static const uint8_t bytes[] = "a\r\nb\n\x1a\0\xff";
    const char *path = scratch_path("Köln 板 🙂"), *other = scratch_path("Köln 版 🙂");
    bb_arena arena = {0};
    bb_bytes read;
    CHECK_OK(bb_file_write(path, (bb_bytes){bytes, 2}));
    CHECK_OK(bb_file_write(path, (bb_bytes){bytes, sizeof bytes}));
    CHECK_OK(bb_file_read(&arena, path, 1, &read));
    CHECK(read.size == sizeof bytes && memcmp(read.data, bytes, sizeof bytes) == 0);
    CHECK(bb_file_read(&arena, other, 1, &read) == BB_ERROR_FILE && strstr(bb_last_error(), other));
    CHECK(bb_file_read(&arena, ".", 1, &read) == BB_ERROR_FILE && strstr(bb_last_error(), "not a regular file"));
    CHECK(bb_file_write(scratch_path("absent/file"), read) == BB_ERROR_FILE);
    CHECK(!bb_file_create(path, NULL));
    bb_arena_free(&arena);
}

static void text_is_converted_and_checked(void) {
    char text[16] = "";
    CHECK(bb_utf16_to_utf8((const uint8_t *)"\xf6\0\x3d\xd8\x42\xde", 6, false, text, sizeof text) == 6);
    CHECK(strcmp(text, "ö🙂") == 0);
    CHECK(bb_utf16_to_utf8((const uint8_t *)"\x67\x7f", 2, true, text, sizeof text) == 3 && memcmp(text, "板", 3) == 0);
    CHECK(bb_utf16_to_utf8((const uint8_t *)"\x42\xde", 2, false, text, sizeof text) == SIZE_MAX);
}

int main(void) {
    files_keep_their_bytes_and_names();
    text_is_converted_and_checked();
}
