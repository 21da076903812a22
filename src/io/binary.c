#include "io/binary.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "files are read and written in the host's byte order");

enum { SIGNATURE_BYTES = 8, SIZE_OFFSET = 12, HEADER_BYTES = 16, CHECKSUM_BYTES = 8 };

const uint8_t *bb_reader_take(bb_reader *reader, size_t count, size_t size) {
    if (reader->overrun || (size && count > reader->rest.size / size)) {
        reader->overrun = true;
        return NULL;
    }
    const uint8_t *taken = reader->rest.data;
    reader->rest = (bb_bytes){taken + count * size, reader->rest.size - count * size};
    return taken;
}

void bb_reader_copy(bb_reader *reader, void *value, size_t size) {
    const uint8_t *taken = bb_reader_take(reader, 1, size);
    if (taken)
        memcpy(value, taken, size);
    else
        memset(value, 0, size);
}

uint32_t bb_reader_uint32(bb_reader *reader) {
    uint32_t value;
    bb_reader_copy(reader, &value, sizeof value);
    return value;
}

bb_status bb_reader_open(const bb_binary_format *format, bb_bytes file, bb_reader *reader) {
    if (file.size == 0)
        return BB_FAIL(BB_ERROR_FORMAT, "the %s file is empty", format->kind);
    if (memcmp(file.data, format->signature, BB_MIN(file.size, (size_t)SIGNATURE_BYTES)) != 0)
        return BB_FAIL(BB_ERROR_FORMAT, "not a %s file", format->kind);
    bb_reader whole = {.rest = file};
    bb_reader_take(&whole, 1, SIGNATURE_BYTES);
    uint32_t version = bb_reader_uint32(&whole), size = bb_reader_uint32(&whole);
    if (version > format->version)
        return BB_FAIL(BB_ERROR_FORMAT, "%s format version %u is newer than this library's %u: upgrade blobboards",
                       format->kind, version, format->version);
    const uint8_t *body = bb_reader_take(&whole, 1, size);
    uint64_t checksum;
    bb_reader_copy(&whole, &checksum, sizeof checksum);
    if (whole.overrun)
        return BB_FAIL(BB_ERROR_FORMAT, "the %s file is truncated", format->kind);
    if (whole.rest.size || checksum != bb_hash(BB_HASH_START, file.data, file.size - CHECKSUM_BYTES))
        return BB_FAIL(BB_ERROR_FORMAT, "the %s file is corrupt: its checksum does not match", format->kind);
    *reader = (bb_reader){.rest = {body, size}, .version = version};
    return BB_OK;
}

void bb_writer_put(bb_writer *writer, const void *data, size_t size) {
    if (writer->out_of_memory || size == 0)
        return;
    if (size > writer->capacity - writer->size) {
        size_t capacity = 2 * (writer->size + size);
        uint8_t *larger = realloc(writer->data, capacity);
        if (!larger) {
            writer->out_of_memory = true;
            return;
        }
        writer->data = larger;
        writer->capacity = capacity;
    }
    memcpy(writer->data + writer->size, data, size);
    writer->size += size;
}

void bb_writer_uint32(bb_writer *writer, size_t value) { bb_writer_put(writer, &(uint32_t){(uint32_t)value}, 4); }

bb_writer bb_writer_open(const bb_binary_format *format) {
    bb_writer writer = {0};
    bb_writer_put(&writer, format->signature, SIGNATURE_BYTES);
    bb_writer_uint32(&writer, format->version);
    bb_writer_uint32(&writer, 0); /* the body's size, once known */
    return writer;
}

static bb_status seal_and_write(bb_writer *writer, const char *path) {
    if (writer->out_of_memory)
        return BB_OUT_OF_MEMORY();
    if (writer->size + CHECKSUM_BYTES > (size_t)BB_MAX_BINARY_FILE_MB << 20)
        return BB_FAIL(BB_ERROR_LIMIT, "%s would be larger than the limit of %d MB", path, BB_MAX_BINARY_FILE_MB);
    uint32_t size = (uint32_t)(writer->size - HEADER_BYTES);
    memcpy(writer->data + SIZE_OFFSET, &size, sizeof size);
    uint64_t checksum = bb_hash(BB_HASH_START, writer->data, writer->size);
    bb_writer_put(writer, &checksum, sizeof checksum);
    return writer->out_of_memory ? BB_OUT_OF_MEMORY() : bb_file_write(path, (bb_bytes){writer->data, writer->size});
}

bb_status bb_writer_save(bb_writer *writer, const char *path) {
    bb_status status = seal_and_write(writer, path);
    free(writer->data);
    *writer = (bb_writer){0};
    return status;
}
