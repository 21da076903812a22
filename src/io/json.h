/* JSON files, through Jansson. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "io/file.h"

/* Takes UTF-8 or UTF-16, with or without a byte-order mark. The caller releases `root`. */
bb_status bb_json_parse(bb_arena *arena, bb_bytes text, json_t **root);
bb_status bb_json_load(const char *path, json_t **root);

/* Writes and releases `root`. NULL stands for a failure to build it. */
bb_status bb_json_save(json_t *root, const char *path);

/* Checks the "format" and "version" keys. */
bb_status bb_json_check_format(const json_t *root, const char *format, int newest_version);

/* Reads an array of exactly `count` numbers. */
bool bb_json_numbers(const json_t *array, double *values, size_t count);

/* Checks that a name can be stored and shown: UTF-8 of bounded length with no control character. */
bb_status bb_json_check_name(const char *name);
