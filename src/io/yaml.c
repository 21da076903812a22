#include "io/yaml.h"

#ifdef BB_HAS_YAML

#include <errno.h>
#include <string.h>
#include <yaml.h>

#include "base/limits.h"

typedef struct {
    json_t *open[BB_MAX_NESTING]; /* which the root owns */
    size_t depth;
    const char *key; /* whose value comes next, or NULL */
} builder;

/* Jansson reads a number whatever the locale, but takes none that ends in its point, as OpenCV's 0. does. */
static json_t *scalar_of(const char *text, size_t size) {
    char digits[64] = "";
    const char *point = strchr(text, '.');
    const size_t before = point && !(point[1] >= '0' && point[1] <= '9') ? (size_t)(point - text) : size;
    if (size > 0 && size < sizeof digits && strspn(text, "0123456789+-.eE") == size) {
        memcpy(digits, text, before);
        memcpy(digits + before, text + before + (before < size), size - before - (before < size));
    }
    errno = 0;
    json_t *number = json_loads(digits, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    return number || errno == ENOMEM ? number : json_stringn(text, size);
}

static bb_status add(bb_arena *arena, const yaml_event_t *event, builder *b, json_t **root) {
    json_t *parent = b->depth ? b->open[b->depth - 1] : NULL;
    const char *text = event->type == YAML_SCALAR_EVENT ? (const char *)event->data.scalar.value : NULL;
    if (json_is_object(parent) && !b->key) {
        BB_REQUIRE(text && !json_object_get(parent, text), "line %zu has a key that is no text, or is given twice",
                   event->start_mark.line + 1);
        return (b->key = bb_arena_copy_text(arena, text)) ? BB_OK : BB_OUT_OF_MEMORY();
    }
    BB_REQUIRE(event->type != YAML_ALIAS_EVENT, "line %zu has an alias, which is not read", event->start_mark.line + 1);
    if (!text && b->depth == BB_MAX_NESTING)
        return BB_FAIL(BB_ERROR_LIMIT, "it is nested beyond the limit of %d levels", BB_MAX_NESTING);
    json_t *value = text                                      ? scalar_of(text, event->data.scalar.length)
                    : event->type == YAML_MAPPING_START_EVENT ? json_object()
                                                              : json_array();
    if (!parent)
        *root = value;
    if (!value ||
        (parent && (b->key ? json_object_set_new(parent, b->key, value) : json_array_append_new(parent, value)) != 0))
        return BB_OUT_OF_MEMORY();
    b->key = NULL;
    if (!text)
        b->open[b->depth++] = value;
    return BB_OK;
}

static bb_status build(bb_arena *arena, yaml_parser_t *parser, json_t **root) {
    builder b = {0};
    bb_status status = BB_OK;
    for (yaml_event_type_t type = YAML_NO_EVENT;
         status == BB_OK && type != YAML_DOCUMENT_END_EVENT && type != YAML_STREAM_END_EVENT;) {
        yaml_event_t event;
        if (!yaml_parser_parse(parser, &event))
            return parser->error == YAML_MEMORY_ERROR ? BB_OUT_OF_MEMORY()
                                                      : BB_FAIL(BB_ERROR_FORMAT, "not valid YAML at line %zu: %s",
                                                                parser->problem_mark.line + 1, parser->problem);
        type = event.type;
        b.depth -= type == YAML_MAPPING_END_EVENT || type == YAML_SEQUENCE_END_EVENT;
        if (type == YAML_SCALAR_EVENT || type == YAML_ALIAS_EVENT || type == YAML_MAPPING_START_EVENT ||
            type == YAML_SEQUENCE_START_EVENT)
            status = add(arena, &event, &b, root);
        yaml_event_delete(&event);
    }
    return status;
}

bb_status bb_yaml_parse(bb_arena *arena, bb_bytes text, json_t **root) {
    yaml_parser_t parser;
    uint8_t *copy;
    *root = NULL;
    BB_NEW(arena, copy, text.size + 1);
    memcpy(copy, text.data, text.size);
    for (size_t i = 0; i < text.size && i < 8; i++) /* OpenCV's %YAML:1.0 is not YAML, and becomes a comment */
        copy[i] = copy[i] == '%' ? '#' : copy[i];
    if (!yaml_parser_initialize(&parser))
        return BB_OUT_OF_MEMORY();
    yaml_parser_set_input_string(&parser, copy, text.size);
    const bb_status status = build(arena, &parser, root);
    yaml_parser_delete(&parser);
    return status;
}

#else

bb_status bb_yaml_parse(bb_arena *arena, bb_bytes text, json_t **root) {
    (void)arena, (void)text, *root = NULL;
    return BB_FAIL(BB_ERROR_FORMAT,
                   "it is not JSON, and this library was built without libyaml: save the camera as .json");
}

#endif
