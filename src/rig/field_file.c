#include "rig/field_file.h"

#include <stdio.h>

#include "base/limits.h"
#include "rig/rig.h"

/* A field's drawing allows half an inch, which this takes for two standard deviations. */
static const double TOLERANCE_MM = 6, TOLERANCE_RADIANS = 0.5 * BB_DEGREE;

/* A tag's x points out of its face and its z up, so its y is to the right for one who looks at it. */
static const bb_pose BOARD_TO_TAG = {.R = {0, 0, -1, 1, 0, 0, 0, -1, 0}};

static const char *const LISTS[] = {"tags", "field-tags", "fiducials"};

/* NULL if it has none. */
static const char *list_in(const json_t *root) {
    for (size_t i = 0; i < BB_LENGTH(LISTS); i++)
        if (json_object_get(root, LISTS[i]))
            return LISTS[i];
    return NULL;
}

bool bb_is_field_layout(const json_t *root) { return list_in(root) && !json_object_get(root, "format"); }

typedef struct {
    double id, size;
    bb_pose pose; /* in metres */
    char name[16];
} tag;

static bb_status read_wpilib(json_t *entry, size_t index, tag *own) {
    double w, axis[3], *t = own->pose.t;
    const int failed = json_unpack(entry, "{s:F, s:{s:{s:F, s:F, s:F}, s:{s:{s:F, s:F, s:F, s:F}}}}", "ID", &own->id,
                                   "pose", "translation", "x", &t[0], "y", &t[1], "z", &t[2], "rotation", "quaternion",
                                   "W", &w, "X", &axis[0], "Y", &axis[1], "Z", &axis[2]);
    BB_REQUIRE(!failed, "tags[%zu] needs an \"ID\", and a \"pose\" with a \"translation\" and a \"quaternion\"", index);
    const double sine = bb_norm(axis);
    BB_REQUIRE(fabs(hypot(sine, w) - 1) < 0.02, "the quaternion of tag %.0f has a length of %g", own->id,
               hypot(sine, w));
    for (int i = 0; i < 3; i++)
        axis[i] *= 2 * atan2(sine, w) / (sine + 1e-300);
    bb_rotation_matrix(axis, own->pose.R);
    return BB_OK;
}

static bb_status read_fmap(json_t *entry, size_t index, tag *own) {
    double matrix[16];
    BB_REQUIRE(json_unpack(entry, "{s:F, s?F}", "id", &own->id, "size", &own->size) == 0 &&
                   bb_json_numbers(json_object_get(entry, "transform"), matrix, 16),
               "fiducials[%zu] needs an \"id\", and a \"transform\" of 16 numbers", index);
    BB_REQUIRE(bb_norm(matrix + 12) < 1e-6, "the \"transform\" of tag %.0f must go by rows, and end in 0 0 0 1",
               own->id);
    BB_REQUIRE(own->size == 0 || own->size >= 1, "the \"size\" of tag %.0f is %g, and must be in mm", own->id,
               own->size);
    for (int i = 0; i < 9; i++)
        own->pose.R[i] = matrix[i + i / 3], own->pose.t[i / 3] = matrix[i / 3 * 4 + 3];
    return BB_OK;
}

bb_status bb_rig_from_field(bb_arena *arena, const json_t *root, bb_rig **rig) {
    const json_t *entries = json_object_get(root, list_in(root));
    const size_t count = json_array_size(entries);
    BB_REQUIRE(count > 0 && count <= BB_MAX_BOARDS, "\"%s\" must be a list of 1 to %d tags", list_in(root),
               BB_MAX_BOARDS);
    bb_rig_member *members;
    tag *tags;
    BB_NEW(arena, members, count);
    BB_NEW(arena, tags, count);
    for (size_t i = 0; i < count; i++) {
        tag *own = &tags[i];
        BB_TRY((entries == json_object_get(root, "fiducials") ? read_fmap : read_wpilib)(json_array_get(entries, i), i,
                                                                                         own));
        BB_REQUIRE(own->id >= 0 && own->id < 1e9 && own->id == floor(own->id),
                   "%s[%zu] has the id %g, which is no whole number", list_in(root), i, own->id);
        for (int k = 0; k < 3; k++)
            own->pose.t[k] *= 1000;
        snprintf(own->name, sizeof own->name, "%.0f", own->id);
        members[i] = (bb_rig_member){own->name, bb_compose(&own->pose, &BOARD_TO_TAG)};
    }
    BB_TRY(bb_rig_create_with(members, count, TOLERANCE_MM, TOLERANCE_RADIANS, rig));
    for (size_t i = 0; i < count; i++)
        (*rig)->sizes[i] = tags[i].size;
    return BB_OK;
}
