/* What a rig keeps of the adjustment that made it: the information of its nodes, once all else is eliminated. */
#pragma once

#include "bundle/bundle.h"
#include "rig/rig.h"

/* Room for a variable for each node that a rig of so many members may have. */
bb_status bb_new_nodes(bb_arena *arena, size_t members, bb_variable ***nodes);

/* Gives a member its print, and lists that print's variables among the nodes. */
bb_status bb_rig_keep_print(bb_arena *arena, const bb_bundle_print *print, size_t member, bb_variable **nodes,
                            bb_rig *rig);

/* The same for a lens that has been concluded, if there is room. */
void bb_rig_keep_lens(bb_bundle_lens *lens, bb_variable **nodes, bb_rig *rig);

/* It opens and closes the solver. Each of the rig's `nodes` is one of its variables, or NULL. */
bb_status bb_rig_keep_information(bb_arena *arena, bb_solver *solver, bb_variable *const *nodes, bb_rig *rig);

/* Works out the factor and the covariances, once the information, the prints and the calibrations have been filled in.
 */
bb_status bb_rig_factor(bb_rig *rig);

/* Of some of the rig's `variables`: (6 count) squared values. */
bb_status bb_rig_joint_covariance(const bb_rig *rig, const size_t *variables, size_t count, double *covariance);
