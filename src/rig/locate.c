/* The public calls that locate a rig. */
#include "adjust/robot.h"
#include "geometry/estimate.h"
#include "rig/locating.h"

/* An estimated rig ties all its boards together, which costs the cube of their number. So more than this are dealt into
 * groups, each of which spans the view. The groups share most of their errors, so the mean of their poses has the mean
 * of their covariances. */
enum { LARGEST_GROUP = 20 };
static const double GATE = 100; /* on the squared distance between two groups' poses */

typedef struct {
    bb_pose_estimate estimate;
    size_t *indices, count, used_count;
    int *used;
} group;

static bb_status locate_group(bb_arena *arena, bb_locate_request request, group *own) {
    bb_rig_sighting *sightings;
    BB_NEW(arena, sightings, own->count);
    BB_NEW(arena, own->used, own->count);
    for (size_t i = 0; i < own->count; i++)
        sightings[i] = request.sightings[own->indices[i]];
    request.sightings = sightings, request.count = own->count;
    BB_TRY(bb_locate(arena, &request, &own->estimate, own->used));
    for (size_t i = 0; i < own->count; i++)
        own->used_count += own->used[i];
    return BB_OK;
}

static bool agree(const group *a, const group *b) {
    double factor[36], gap[6];
    for (int i = 0; i < 36; i++)
        factor[i] = a->estimate.covariance[i] + b->estimate.covariance[i];
    bb_pose_step(&a->estimate.pose, &b->estimate.pose, gap);
    return a == b || (b->used_count && !b->estimate.ambiguous && bb_squared_distance(factor, gap) < GATE);
}

static void average(const group *groups, size_t count, bb_pose_estimate *estimate, int *used) {
    const group *best = groups;
    double step[6], sums[6] = {0}, covariance[36] = {0}, total = 0;
    for (const group *own = groups; own != groups + count; own++)
        best = own->used_count > best->used_count ? own : best;
    for (const group *own = groups; own != groups + count && best->used_count; own++) {
        if (!agree(best, own))
            continue;
        total++;
        bb_pose_step(&best->estimate.pose, &own->estimate.pose, step);
        for (int i = 0; i < 36; i++)
            covariance[i] += own->estimate.covariance[i], sums[i % 6] += step[i % 6] / 6;
        for (size_t i = 0; i < own->count; i++)
            used[own->indices[i]] = own->used[i];
    }
    if (total == 0)
        return;
    *estimate = best->estimate;
    for (int i = 0; i < 36; i++)
        estimate->covariance[i] = covariance[i] / total, step[i % 6] = sums[i % 6] / total;
    if (total > 1)
        estimate->pose = bb_pose_moved(&estimate->pose, step);
}

static bb_status locate(bb_arena *arena, bb_locate_request *request, bb_pose_estimate *estimate, int *used) {
    const bb_rig *rig = request->rig;
    size_t *seen, count = 0;
    group *groups;
    BB_NEW(arena, seen, request->count);
    for (size_t i = 0; i < request->count; i++) {
        const size_t member = bb_names_find(&rig->names, request->sightings[i].board);
        if (member < rig->count && count == 0)
            request->local = bb_local_frame(rig->members[member].pose.t);
        seen[count] = i, count += member < rig->count, used[i] = 0;
    }
    const size_t group_count = rig->variables ? bb_divide_up(count, LARGEST_GROUP) : count > 0;
    BB_NEW(arena, groups, group_count);
    for (size_t g = 0; g < group_count; g++) {
        BB_NEW(arena, groups[g].indices, count / group_count + 1);
        for (size_t i = g; i < count; i += group_count)
            groups[g].indices[groups[g].count++] = seen[i];
        BB_TRY(locate_group(arena, *request, &groups[g]));
    }
    average(groups, group_count, estimate, used);
    return BB_OK;
}

static bb_status locate_either_way(bb_locate_request request, bool is_inverse, bb_pose_estimate *estimate, int *used) {
    BB_REQUIRE(request.rig, "rig is NULL");
    BB_REQUIRE_GIVEN(estimate);
    BB_REQUIRE(used || request.count == 0, "used is NULL");
    BB_TRY(bb_check_sightings(request.sightings, request.count));
    if (request.prior)
        BB_TRY(bb_check_robot_prior(request.prior));
    bb_arena arena = {0};
    bb_pose_estimate fitted = {0};
    const bb_status status = locate(&arena, &request, &fitted, used);
    bb_arena_free(&arena);
    if (status != BB_OK || fitted.covariance[0] == 0)
        return status;
    *estimate = is_inverse ? bb_invert_estimate(&fitted) : fitted;
    if (bb_norm(request.local.t) > 0) {
        bb_pose_estimate robot = bb_invert_estimate(&fitted);
        robot.pose = bb_compose(&request.local, &robot.pose);
        robot.alternative = robot.ambiguous ? bb_compose(&request.local, &robot.alternative) : robot.alternative;
        *estimate = is_inverse ? robot : bb_invert_estimate(&robot);
        bb_make_positive_definite(estimate->covariance);
    }
    bb_rotation_vector(estimate->pose.R, estimate->rvec);
    return BB_OK;
}

bb_status bb_rig_locate_robot(const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                              const bb_robot_prior *prior, bb_pose_estimate *estimate, int *used) {
    return locate_either_way((bb_locate_request){rig, sightings, count, .prior = prior}, true, estimate, used);
}

bb_status bb_rig_locate_with(const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                             bb_pose_estimate *estimate, int *used) {
    return locate_either_way((bb_locate_request){rig, sightings, .count = count}, false, estimate, used);
}

bb_status bb_rig_locate(const bb_rig *rig, const bb_sighting *sightings, size_t count, bb_pose_estimate *estimate,
                        int *used) {
    bb_arena arena = {0};
    bb_rig_sighting *widened;
    bb_status status = bb_widen_sightings(&arena, sightings, count, &widened);
    status = status == BB_OK ? bb_rig_locate_with(rig, widened, count, estimate, used) : status;
    bb_arena_free(&arena);
    return status;
}
