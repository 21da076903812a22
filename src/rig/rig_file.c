/* The JSON rig file. docs/formats.md describes it. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "rig/field_file.h"
#include "rig/information.h"

static const char FORMAT[] = "blobboards-rig";
/* A rig is written in the oldest version that holds it. */
enum { FIRST_VERSION = 1, UNCERTAINTY_VERSION = 2, VERSION = 3 };
static const double MOST_MISPRINT = 1; /* of any term */

/* A board's name, the number of one of the calibrations' nodes, or {"print": a board's name, or null for the printer}.
 */
static size_t node_in(const bb_rig *rig, const json_t *value) {
    const double number = json_number_value(value);
    if (json_is_number(value) && number >= 0 && number < BB_LENS_NODES * (double)rig->calibrations.count)
        return bb_lens_node(rig->count, 0) + (size_t)number;
    const json_t *print = json_object_get(value, "print"), *name = print ? print : value;
    if (json_is_null(print))
        return bb_printer_node(rig->count);
    const size_t member = json_is_string(name) ? bb_names_find(&rig->names, json_string_value(name)) : rig->count;
    return member == rig->count ? BB_NONE : print ? bb_own_node(rig->count, member) : member;
}

static bool read_terms(const json_t *array, double terms[BB_SHAPE_TERMS]) {
    bool is_valid = bb_json_numbers(array, terms, BB_SHAPE_TERMS);
    for (int k = 0; k < BB_SHAPE_TERMS; k++)
        is_valid &= fabs(terms[k]) < MOST_MISPRINT;
    return is_valid;
}

static bb_status read_offsets(bb_arena *arena, const json_t *rows, bb_surveyed_print *print) {
    double(*offsets)[3], row[4];
    BB_NEW(arena, offsets, print->blob_count);
    BB_REQUIRE(json_is_array(rows), "\"offsets_mm\" must be a list");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        BB_REQUIRE(bb_json_numbers(json_array_get(rows, i), row, 4) && row[0] >= 0 &&
                       row[0] < (double)print->blob_count,
                   "offsets_mm[%zu] needs a blob's index and three numbers", i);
        for (int axis = 0; axis < 3; axis++)
            offsets[(size_t)row[0]][axis] = row[1 + axis];
    }
    print->shape.offsets = (const double(*)[3])offsets;
    return BB_OK;
}

static bb_status read_print(bb_arena *arena, const json_t *entry, size_t member, bb_rig *rig) {
    bb_surveyed_print print = {.shape.is_surveyed = true};
    bb_shape *shape = &print.shape;
    const char *pattern = json_string_value(json_object_get(entry, "pattern"));
    const double blobs = json_number_value(json_object_get(entry, "blobs"));
    const json_t *relief = json_object_get(entry, "relief_mm"), *offsets = json_object_get(entry, "offsets_mm");
    BB_REQUIRE(pattern && blobs >= 1 && blobs <= BB_MAX_BLOBS &&
                   bb_json_numbers(json_object_get(entry, "size_mm"), shape->half, 2) &&
                   fmin(shape->half[0], shape->half[1]) > 0 &&
                   read_terms(json_object_get(entry, "terms"), shape->terms),
               "its \"print\" needs a text \"pattern\", the number of \"blobs\", two sides \"size_mm\" and six "
               "\"terms\" below 1");
    BB_REQUIRE(!relief || (bb_json_numbers(relief, shape->relief, BB_RELIEF_TERMS) &&
                           bb_json_numbers(json_object_get(entry, "creep_mm"), shape->creep, BB_LENGTH(shape->creep))),
               "its \"print\" needs 22 numbers \"relief_mm\" and 24 \"creep_mm\", or neither");
    print.content = strtoull(pattern, NULL, 16), print.blob_count = (size_t)blobs;
    shape->half[0] /= 2, shape->half[1] /= 2, shape->has_relief = relief != NULL;
    if (offsets)
        BB_TRY(read_offsets(arena, offsets, &print));
    return bb_rig_set_print(rig, member, &print);
}

static bb_status read_prints(bb_arena *arena, const json_t *root, bb_rig *rig) {
    const json_t *printer = json_object_get(root, "printer");
    BB_REQUIRE(!printer || read_terms(printer, rig->printer), "\"printer\" must be six numbers below 1");
    for (size_t i = 0; i < rig->count; i++) {
        const json_t *entry = json_object_get(json_array_get(json_object_get(root, "boards"), i), "print");
        if (entry)
            BB_TRY(bb_in_context(read_print(arena, entry, i, rig), rig->members[i].board));
    }
    return BB_OK;
}

static bb_status read_uncertainty(const json_t *root, bb_rig *rig) {
    const json_t *calibrations = json_object_get(root, "calibrations"), *blocks = json_object_get(root, "information");
    if (!blocks)
        return BB_OK;
    BB_REQUIRE(json_is_array(blocks), "\"information\" must be a list");
    BB_REQUIRE(json_array_size(calibrations) <= BB_MOST_CALIBRATIONS, "there are more than %d \"calibrations\"",
               BB_MOST_CALIBRATIONS);
    for (size_t i = 0; i < json_array_size(calibrations); i++, rig->calibrations.count++) {
        const json_t *entry = json_array_get(calibrations, i);
        const char *id = json_string_value(json_object_get(entry, "id"));
        BB_REQUIRE(id && bb_json_numbers(json_object_get(entry, "errors"), (double *)rig->calibrations.errors[i],
                                         (size_t)6 * BB_LENS_NODES),
                   "calibrations[%zu] needs a text \"id\" and 18 numbers \"errors\"", i);
        rig->calibrations.ids[i] = strtoull(id, NULL, 16);
    }
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *entry = json_array_get(blocks, i), *ends = json_object_get(entry, "between");
        const size_t a = node_in(rig, json_array_get(ends, 0)), b = node_in(rig, json_array_get(ends, 1));
        double values[36];
        BB_REQUIRE(a != BB_NONE && b != BB_NONE && bb_json_numbers(json_object_get(entry, "values"), values, 36),
                   "information[%zu] needs two of the rig's boards \"between\" and 36 \"values\". If boards were "
                   "removed or renamed by hand, remove \"information\" too",
                   i);
        BB_TRY(bb_prior_add(&rig->arena, &rig->information, a, b, values));
    }
    return bb_rig_factor(rig);
}

static bb_status from_json(bb_arena *arena, const json_t *root, bb_rig **rig) {
    if (bb_is_field_layout(root))
        return bb_rig_from_field(arena, root, rig);
    BB_TRY(bb_json_check_format(root, FORMAT, VERSION));
    const json_t *boards = json_object_get(root, "boards");
    bb_rig_member *members;
    BB_NEW(arena, members, json_array_size(boards));
    for (size_t i = 0; i < json_array_size(boards); i++) {
        const json_t *entry = json_array_get(boards, i), *rows = json_object_get(entry, "R");
        members[i].board = json_string_value(json_object_get(entry, "name"));
        bool whole = members[i].board && json_array_size(rows) == 3 &&
                     bb_json_numbers(json_object_get(entry, "t_mm"), members[i].pose.t, 3);
        for (size_t row = 0; row < 3 && whole; row++)
            whole = bb_json_numbers(json_array_get(rows, row), members[i].pose.R + 3 * row, 3);
        if (!whole)
            return BB_FAIL(BB_ERROR_FORMAT,
                           "boards[%zu] needs a text \"name\", 3 x 3 numbers \"R\" and three numbers \"t_mm\"", i);
    }
    BB_REQUIRE(json_array_size(boards) > 0, "\"boards\" must be a list of at least one board");
    json_t *tolerance = json_object_get(root, "tolerance");
    double mm = 0, degrees = 0;
    BB_REQUIRE(!tolerance || json_unpack(tolerance, "{s:F, s:F}", "mm", &mm, "degrees", &degrees) == 0,
               "\"tolerance\" needs the numbers \"mm\" and \"degrees\"");
    BB_TRY(bb_rig_create_with(members, json_array_size(boards), mm, degrees * BB_DEGREE, rig));
    BB_TRY(read_prints(arena, root, *rig));
    return read_uncertainty(root, *rig);
}

/* It releases the root. */
static bb_status read_root(json_t *root, bb_rig **rig) {
    bb_arena arena = {0};
    const bb_status status = from_json(&arena, root, rig);
    bb_arena_free(&arena);
    json_decref(root);
    if (status != BB_OK) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status == BB_ERROR_ARGUMENT ? BB_ERROR_FORMAT : status;
}

bb_status bb_rig_load(const char *path, bb_rig **rig) {
    BB_REQUIRE_GIVEN(path);
    BB_REQUIRE_GIVEN(rig);
    *rig = NULL;
    json_t *root;
    BB_TRY(bb_json_load(path, &root));
    return bb_in_context(read_root(root, rig), path);
}

bb_status bb_private_rig_from_text(const char *text, size_t bytes, bb_rig **rig) {
    bb_arena arena = {0};
    json_t *root;
    const bb_status status = bb_json_parse(&arena, (bb_bytes){(uint8_t *)text, bytes}, &root);
    bb_arena_free(&arena);
    *rig = NULL;
    return status == BB_OK ? read_root(root, rig) : status;
}

bb_status bb_rig_load_with(const char *path, double mm, double radians, bb_rig **rig) {
    BB_TRY(bb_rig_load(path, rig));
    const bb_status status = bb_rig_set_tolerance(*rig, mm, radians);
    if (status != BB_OK) {
        bb_rig_free(*rig);
        *rig = NULL;
    }
    return status;
}

/* Each of these gives NULL if memory runs out. */
static json_t *appended(json_t *array, json_t *value) {
    if (json_array_append_new(array, value) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *with_key(json_t *object, const char *key, json_t *value) {
    if (json_object_set_new(object, key, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *numbers(const double *values, size_t count) {
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        array = appended(array, json_real(values[i]));
    return array;
}

static json_t *node_of(const bb_rig *rig, size_t node) {
    const size_t printer = bb_printer_node(rig->count);
    if (node > printer)
        return json_integer((json_int_t)(node - printer - 1));
    json_t *name = node == printer ? json_null() : json_string(rig->members[node % rig->count].board);
    return node < rig->count ? name : with_key(json_object(), "print", name);
}

static json_t *hexadecimal(uint64_t number) {
    char digits[17];
    snprintf(digits, sizeof digits, "%016" PRIx64, number);
    return json_string(digits);
}

static json_t *print_of(const bb_surveyed_print *print) {
    const bb_shape *shape = &print->shape;
    json_t *entry = with_key(json_object(), "pattern", hexadecimal(print->content));
    entry = with_key(entry, "blobs", json_integer((json_int_t)print->blob_count));
    entry = with_key(entry, "size_mm", numbers((double[]){2 * shape->half[0], 2 * shape->half[1]}, 2));
    entry = with_key(entry, "terms", numbers(shape->terms, BB_SHAPE_TERMS));
    if (shape->has_relief)
        entry = with_key(with_key(entry, "relief_mm", numbers(shape->relief, BB_RELIEF_TERMS)), "creep_mm",
                         numbers(shape->creep, BB_LENGTH(shape->creep)));
    if (!shape->offsets)
        return entry;
    json_t *rows = json_array();
    for (size_t blob = 0; blob < print->blob_count; blob++)
        if (bb_norm(shape->offsets[blob]) > 0)
            rows = appended(rows, json_pack("[Ifff]", (json_int_t)blob, shape->offsets[blob][0],
                                            shape->offsets[blob][1], shape->offsets[blob][2]));
    return with_key(entry, "offsets_mm", rows);
}

static json_t *with_information(json_t *root, const bb_rig *rig) {
    json_t *calibrations = json_array(), *blocks = json_array();
    for (size_t i = 0; i < rig->calibrations.count; i++) {
        calibrations = appended(
            calibrations, with_key(with_key(json_object(), "id", hexadecimal(rig->calibrations.ids[i])), "errors",
                                   numbers((const double *)rig->calibrations.errors[i], (size_t)6 * BB_LENS_NODES)));
    }
    for (size_t i = 0; i < rig->information.count; i++) {
        const bb_information *block = &rig->information.items[i];
        json_t *ends = appended(appended(json_array(), node_of(rig, block->a)), node_of(rig, block->b));
        blocks =
            appended(blocks, with_key(with_key(json_object(), "between", ends), "values", numbers(block->values, 36)));
    }
    return with_key(with_key(root, "calibrations", calibrations), "information", blocks);
}

static json_t *root_of(const bb_rig *rig) {
    json_t *boards = json_array();
    bool has_prints = bb_rig_has_variable(rig, bb_printer_node(rig->count));
    for (size_t i = 0; i < rig->count; i++) {
        const double *R = rig->members[i].pose.R, *t = rig->members[i].pose.t;
        json_t *entry = json_pack("{s:s, s:[[fff][fff][fff]], s:[fff]}", "name", rig->members[i].board, "R", R[0], R[1],
                                  R[2], R[3], R[4], R[5], R[6], R[7], R[8], "t_mm", t[0], t[1], t[2]);
        boards = appended(boards, rig->prints[i] ? with_key(entry, "print", print_of(rig->prints[i])) : entry);
        has_prints |= rig->prints[i] != NULL;
    }
    const bool is_measured = bb_rig_has_tolerance(rig);
    const int version = has_prints ? VERSION : is_measured || rig->variables ? UNCERTAINTY_VERSION : FIRST_VERSION;
    json_t *root = json_pack("{s:s, s:i}", "format", FORMAT, "version", version);
    if (has_prints)
        root = with_key(root, "printer", numbers(rig->printer, BB_SHAPE_TERMS));
    if (is_measured)
        root = with_key(root, "tolerance",
                        json_pack("{s:f, s:f}", "mm", rig->tolerance[0], "degrees", rig->tolerance[1] / BB_DEGREE));
    root = with_key(root, "boards", boards);
    return rig->variables ? with_information(root, rig) : root;
}

bb_status bb_rig_save(const bb_rig *rig, const char *path) {
    BB_REQUIRE_GIVEN(rig);
    BB_REQUIRE_GIVEN(path);
    return bb_json_save(root_of(rig), path);
}

size_t bb_private_rig_to_text(const bb_rig *rig, char *text, size_t bytes) {
    json_t *root = root_of(rig);
    const size_t needed = root ? json_dumpb(root, text, bytes, JSON_INDENT(1)) : 0;
    json_decref(root);
    return needed;
}
