/* The container of our binary files: an 8-byte signature, a version, the body's size, the body and a checksum.
 * Numbers are little-endian. docs/formats.md has the layouts. */
#pragma once

#include <stdbool.h>

#include "io/file.h"

typedef struct {
    const char *signature; /* 8 bytes */
    const char *kind;      /* for messages */
    uint32_t version;      /* the one to write, or the newest to read */
} bb_binary_format;

/* Reading past the end gives zeros and sets `overrun`, so that a parser can check once. */
typedef struct {
    bb_bytes rest;
    bool overrun;
    uint32_t version;
} bb_reader;

/* Checks the container and points `reader` at the body. */
bb_status bb_reader_open(const bb_binary_format *format, bb_bytes file, bb_reader *reader);

/* The next count x size bytes, not aligned; NULL at an overrun. */
const uint8_t *bb_reader_take(bb_reader *reader, size_t count, size_t size);
void bb_reader_copy(bb_reader *reader, void *value, size_t size);
uint32_t bb_reader_uint32(bb_reader *reader);

typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool out_of_memory;
} bb_writer;

bb_writer bb_writer_open(const bb_binary_format *format);
void bb_writer_put(bb_writer *writer, const void *data, size_t size);
void bb_writer_uint32(bb_writer *writer, size_t value);

/* Completes the container, writes it and frees the writer. */
bb_status bb_writer_save(bb_writer *writer, const char *path);
