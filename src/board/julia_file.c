#include "board/julia_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numbers.h"
#include "board/polarity.h"

static const char SCHEMA_PREFIX[] = "blobboards/board/v";
enum { NEWEST_SCHEMA = 7 };

static const double MM_PER_INCH = 25.4, LAYOUT_STEPS = 100 * 72 / 25.4; /* hundredths of a point, in a mm */

bool bb_is_julia_board(const json_t *root) {
    const char *schema = json_string_value(json_object_get(root, "schema"));
    return schema && strncmp(schema, SCHEMA_PREFIX, strlen(SCHEMA_PREFIX)) == 0;
}

/* A quantity is {"value", "unit"} up to version 4 and a bare number after. NaN if it is neither. */
static double magnitude(const json_t *quantity) {
    const json_t *number = json_is_object(quantity) ? json_object_get(quantity, "value") : quantity;
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static double millimetres(const json_t *root, const json_t *quantity) {
    const struct {
        const char *name;
        double mm;
    } units[] = {
        {"mm", 1}, {"cm", 10}, {"m", 1000}, {"inch", MM_PER_INCH}, {"in", MM_PER_INCH}, {"pt", MM_PER_INCH / 72}};
    const json_t *all = json_object_get(root, "units"), *newer = json_object_get(all, "length");
    const char *unit = json_string_value(json_is_object(quantity) ? json_object_get(quantity, "unit")
                                         : newer                  ? newer
                                                                  : json_object_get(all, "world"));
    for (size_t i = 0; unit && i < BB_LENGTH(units); i++)
        if (strcmp(unit, units[i].name) == 0)
            return magnitude(quantity) * units[i].mm;
    return NAN;
}

/* The pattern's width and height in mm, and the mm in one unit of the blobs' coordinates. */
static bb_status read_extent(const json_t *root, const json_t *pattern, double size[2], double *unit) {
    const json_t *config = json_object_get(json_object_get(root, "preamble"), "board_config");
    const bool on_grid = json_object_get(config, "layout_grid") &&
                         !json_is_number(json_object_get(config, "print_density")) &&
                         !json_is_object(json_object_get(config, "print_density"));
    const json_t *margins = json_object_get(config, "margin");
    *unit = MM_PER_INCH / (on_grid ? 72 : magnitude(json_object_get(config, "print_density")));
    for (int axis = 0; axis < 2; axis++) {
        const char *key = axis ? "height" : "width";
        const json_t *margin = json_object_get(margins, key) ? json_object_get(margins, key) : margins;
        const double room = millimetres(root, json_object_get(json_object_get(config, "canvas_size"), key)) -
                            2 * millimetres(root, margin);
        if (on_grid)
            size[axis] = floor(room * LAYOUT_STEPS + 1e-6) / LAYOUT_STEPS;
        else
            size[axis] = *unit * magnitude(json_object_get(json_object_get(pattern, "pattern_resolution"), key));
    }
    if (!bb_all_finite(size, 2))
        return BB_FAIL(BB_ERROR_FORMAT,
                       "the pattern's size is missing: it needs \"print_density\" and \"pattern_resolution\", or "
                       "\"layout_grid\", \"canvas_size\" and \"margin\" in a known unit");
    return BB_OK;
}

static bb_status read_options(const json_t *root, const json_t *pattern, char name[4], bb_board_options *options) {
    bb_board_options_defaults(options);
    const char *hash = json_string_value(json_object_get(json_object_get(root, "hashes"), "config"));
    if (hash) {
        snprintf(name, 4, "%.3s", hash);
        options->name = name;
    }
    const json_t *cutoff = json_object_get(pattern, "cutoff");
    options->cutoff = magnitude(cutoff ? cutoff : json_object_get(pattern, "sigma_cutoff"));
    return bb_board_parse_polarity(json_object_get(pattern, "polarity"), &options->polarity);
}

bb_status bb_board_from_julia(bb_arena *arena, const json_t *root, bb_board **board) {
    const char *schema = json_string_value(json_object_get(root, "schema"));
    if (strtol(schema + strlen(SCHEMA_PREFIX), NULL, 10) > NEWEST_SCHEMA)
        return BB_FAIL(BB_ERROR_FORMAT, "schema %s is newer than v%d, the newest that we know", schema, NEWEST_SCHEMA);
    const json_t *pattern = json_object_get(json_object_get(root, "preamble"), "pattern_config");
    double size[2], unit;
    char name[4];
    bb_board_options options;
    BB_TRY(read_extent(root, pattern, size, &unit));
    BB_TRY(read_options(root, pattern, name, &options));

    const json_t *centres = json_object_get(json_object_get(root, "blobs"), "centers");
    const json_t *sigmas = json_object_get(json_object_get(root, "blobs"), "sigmas");
    const size_t count = json_array_size(centres);
    if (count != json_array_size(sigmas))
        return BB_FAIL(BB_ERROR_FORMAT, "\"blobs\" has %zu centers but %zu sigmas", count, json_array_size(sigmas));
    bb_blob *blobs;
    BB_NEW(arena, blobs, count);
    for (size_t i = 0; i < count; i++) {
        double centre[2]; /* from the top-left corner */
        if (!bb_json_numbers(json_array_get(centres, i), centre, 2))
            return BB_FAIL(BB_ERROR_FORMAT, "centers[%zu] must be two numbers", i);
        blobs[i] = (bb_blob){centre[0] * unit - size[0] / 2, centre[1] * unit - size[1] / 2,
                             magnitude(json_array_get(sigmas, i)) * unit};
    }
    return bb_board_from_blobs(size[0], size[1], blobs, count, &options, board);
}
