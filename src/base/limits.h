/* The stated limits. Input beyond one is refused before anything large is allocated. */
#pragma once

enum {
    BB_MAX_IMAGE_MEGAPIXELS = 500,
    BB_MAX_IMAGE_SIDE = 65535,
    BB_MAX_BOARDS = 20000,
    BB_MAX_BOARD_MM = 10000,
    BB_MAX_BLOBS = 1000000,
    BB_MAX_NAME_BYTES = 255,
    BB_MAX_TEXT_FILE_MB = 256,
    BB_MAX_BINARY_FILE_MB = 2047,
};

enum { BB_MAX_NESTING = 100 }; /* levels of JSON or YAML */
