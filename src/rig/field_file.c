#include "rig/field_file.h"

#include <stdio.h>

#include "base/limits.h"
#include "geometry/linear.h"

/* A tag's x points out of its face and its z up, so its y is to the right for one who looks at it. */
static const bb_pose BOARD_TO_TAG = {.R = {0, 0, -1, 1, 0, 0, 0, -1, 0}};

bool bb_is_field_layout(const json_t *root) {
    return json_object_get(root, "tags") && !json_object_get(root, "format");
}

static bb_status read_tag(json_t *tag, size_t index, char name[16], bb_pose *pose) {
    double id, w, axis[3];
    bb_pose own;
    const int failed = json_unpack(tag, "{s:F, s:{s:{s:F, s:F, s:F}, s:{s:{s:F, s:F, s:F, s:F}}}}", "ID", &id, "pose",
                                   "translation", "x", &own.t[0], "y", &own.t[1], "z", &own.t[2], "rotation",
                                   "quaternion", "W", &w, "X", &axis[0], "Y", &axis[1], "Z", &axis[2]);
    BB_REQUIRE(!failed, "tags[%zu] needs an \"ID\", and a \"pose\" with a \"translation\" and a \"quaternion\"", index);
    BB_REQUIRE(id >= 0 && id < 1e9 && id == floor(id), "tags[%zu] has the \"ID\" %g, which is no whole number", index,
               id);
    const double sine = bb_norm(axis);
    BB_REQUIRE(fabs(hypot(sine, w) - 1) < 0.02, "the quaternion of tag %.0f has a length of %g", id, hypot(sine, w));
    for (int i = 0; i < 3; i++)
        axis[i] *= 2 * atan2(sine, w) / (sine + 1e-300), own.t[i] *= 1000;
    bb_rotation_matrix(axis, own.R);
    *pose = bb_compose(&own, &BOARD_TO_TAG);
    snprintf(name, 16, "%.0f", id);
    return BB_OK;
}

bb_status bb_rig_from_field(bb_arena *arena, const json_t *root, bb_rig **rig) {
    const json_t *tags = json_object_get(root, "tags");
    const size_t count = json_array_size(tags);
    BB_REQUIRE(count > 0 && count <= BB_MAX_BOARDS, "\"tags\" must be a list of 1 to %d tags", BB_MAX_BOARDS);
    bb_rig_member *members;
    char(*names)[16];
    BB_NEW(arena, members, count);
    BB_NEW(arena, names, count);
    for (size_t i = 0; i < count; i++) {
        members[i].board = names[i];
        BB_TRY(read_tag(json_array_get(tags, i), i, names[i], &members[i].pose));
    }
    return bb_rig_create(members, count, rig);
}
