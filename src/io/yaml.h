/* YAML as a tree of JSON values, through libyaml. Scalars that look like numbers become those. */
#pragma once

#include "io/json.h"

/* The first document. The caller releases `root`, even after a failure. */
bb_status bb_yaml_parse(bb_arena *arena, bb_bytes text, json_t **root);
