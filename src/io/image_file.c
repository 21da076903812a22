/* bb_image_load, through stb_image. */
#include <stb_image.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "io/file.h"
#include "io/image.h"

/* Some stb_image releases leave 16-bit PNM samples big-endian, so we ask this one with a one-pixel file. */
static bb_status mend_pnm_byte_order(uint16_t *samples, size_t count) {
    static const stbi_uc probe[] = "P5 1 1 65535\n\1\2";
    int width, height, channels;
    uint16_t *sample = stbi_load_16_from_memory(probe, sizeof probe, &width, &height, &channels, 0);
    if (!sample)
        return BB_OUT_OF_MEMORY();
    for (size_t i = 0; *sample != 0x0102 && i < count; i++)
        samples[i] = (uint16_t)(samples[i] << 8 | samples[i] >> 8);
    stbi_image_free(sample);
    return BB_OK;
}

static uint32_t little_endian(bb_bytes file, size_t at, size_t bytes) {
    uint32_t value = 0;
    for (size_t i = 0; i < bytes && at + i < file.size; i++)
        value |= (uint32_t)file.data[at + i] << 8 * i;
    return value;
}

/* stb_image would fill what is missing with black. Rows are padded to four bytes, though some writers spare the last.
 */
static double bmp_bytes(bb_bytes file, const bb_image *image) {
    const double bits = little_endian(file, little_endian(file, 14, 4) == 12 ? 24 : 28, 2);
    const double row = ceil(image->width * bits / 8);
    return little_endian(file, 10, 4) + 4 * ceil(row / 4) * (image->height - 1) + row;
}

/* Refuses a header that promises more pixels than the file can hold, before they are allocated. */
static bb_status check_promise(bb_bytes file, const bb_image *image, int channels) {
    const double pixels = (double)image->width * image->height;
    double least_bytes = pixels / 8 / 1032; /* one bit a pixel at deflate's best ratio; JPEG needs more */
    if (file.data[0] == 'P')
        least_bytes = pixels * channels * (image->type == BB_SAMPLE_UINT16 ? 2 : 1);
    else if (file.data[0] == 'B')
        least_bytes = bmp_bytes(file, image);
    if ((double)file.size < least_bytes)
        return BB_FAIL(BB_ERROR_FORMAT,
                       "the file is truncated: %zu bytes cannot hold the %dx%d pixels that it declares", file.size,
                       image->width, image->height);
    return BB_OK;
}

static bb_status decode(bb_bytes file, bb_image *image) {
    const int size = (int)file.size;
    int channels;
    if (!stbi_info_from_memory(file.data, size, &image->width, &image->height, &channels))
        return BB_FAIL(BB_ERROR_FORMAT, "not a JPEG, PNG, BMP or PNM image within the limit of %d megapixels",
                       BB_MAX_IMAGE_MEGAPIXELS);
    if (image->height < 0 && image->height > INT32_MIN) /* a top-down BMP */
        image->height = -image->height;
    BB_TRY(bb_image_check_size(image->width, image->height));
    const bool deep = stbi_is_16_bit_from_memory(file.data, size), deep_pnm = deep && file.data[0] == 'P';
    image->type = deep ? BB_SAMPLE_UINT16 : BB_SAMPLE_UINT8;
    BB_TRY(check_promise(file, image, channels));
    image->channels = deep_pnm ? channels : 1; /* its samples cannot be mixed before their bytes are in order */
    int *width = &image->width, *height = &image->height;
    void *pixels = deep ? (void *)stbi_load_16_from_memory(file.data, size, width, height, &channels, image->channels)
                        : (void *)stbi_load_from_memory(file.data, size, width, height, &channels, image->channels);
    const char *reason = pixels || !stbi_failure_reason() ? "" : stbi_failure_reason();
    if (strcmp(reason, "Out of memory") == 0)
        return BB_OUT_OF_MEMORY();
    if (!pixels)
        return BB_FAIL(BB_ERROR_FORMAT, "cannot decode the image: %s", reason);
    image->pixels = pixels;
    return deep_pnm ? mend_pnm_byte_order(pixels, (size_t)*width * *height * image->channels) : BB_OK;
}

bb_status bb_image_load(const char *path, bb_image **image) {
    BB_REQUIRE_GIVEN(path);
    BB_REQUIRE_GIVEN(image);
    bb_image *loaded = calloc(1, sizeof *loaded);
    bb_arena arena = {0};
    bb_bytes file;
    bb_status status = loaded ? bb_file_read(&arena, path, BB_MAX_BINARY_FILE_MB, &file) : BB_OUT_OF_MEMORY();
    if (status == BB_OK)
        status = bb_in_context(decode(file, loaded), path);
    bb_arena_free(&arena);
    if (status != BB_OK)
        bb_image_free(loaded);
    *image = status == BB_OK ? loaded : NULL;
    return status;
}

void bb_image_free(bb_image *image) {
    if (image)
        stbi_image_free((void *)image->pixels);
    free(image);
}
