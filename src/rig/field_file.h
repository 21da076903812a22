/* The layouts of AprilTags on a competition's field: WPILib's, and Limelight's .fmap. */
#pragma once

#include "io/json.h"

bool bb_is_field_layout(const json_t *root);

/* The rig's frame is the field's, in mm, and its members are named by their ids. */
bb_status bb_rig_from_field(bb_arena *arena, const json_t *root, bb_rig **rig);
