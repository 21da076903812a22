#include "search/coplanar/plane.h"

#include "geometry/affine.h"
#include "search/coplanar/constants.h"

static const double AMBIGUOUS_COST = 3; /* such a board's plane may be the mirror one, so it counts as further */
static const double PERSPECTIVE = 1.5;  /* by how much a plane may come nearer within a neighbourhood */

/* Gives the derivative of the pixel by the point, on the plane of the found board that is nearest to a pixel. */
static const bb_finding *nearest_plane(const bb_findings *findings, const double pixel[2], double map[4]) {
    const bb_finding *nearest = NULL;
    double least = PLANE_REACHES, at[2] = {0}, point[2];
    for (const bb_finding *finding = findings->items; finding != findings->items + findings->count; finding++) {
        const bb_placement *placement = bb_finding_placement(finding);
        const double away = bb_square(pixel[0] - finding->centre[0]) + bb_square(pixel[1] - finding->centre[1]);
        if (away > bb_square(PERSPECTIVE * least * finding->radius) || !bb_unplace(placement, pixel, point))
            continue;
        const double distance = sqrt(point[0] * point[0] + point[1] * point[1]) / placement->reach +
                                AMBIGUOUS_COST * finding->estimate.ambiguous;
        if (distance < least) {
            least = distance;
            nearest = finding;
            at[0] = point[0];
            at[1] = point[1];
        }
    }
    if (!nearest)
        return NULL;
    bb_placement plane = *bb_finding_placement(nearest);
    plane.bow[0] = plane.bow[1] = plane.bow[2] = 0;
    plane.shape = NULL;
    return bb_place_locally(&plane, at, point, map) ? nearest : NULL;
}

const bb_finding *bb_shape_from_plane(const bb_findings *findings, bb_ellipse *ellipse, double *sigma,
                                      double *rotation) {
    double map[4];
    bb_ellipse unit;
    const bb_finding *adjacent = nearest_plane(findings, (double[]){ellipse->x, ellipse->y}, map);
    if (!adjacent)
        return NULL;
    *rotation = atan2(map[2] - map[1], map[0] + map[3]);
    bb_ellipse_set_shape(&unit, map, 1);
    *sigma = bb_ellipse_major(ellipse) / bb_ellipse_major(&unit);
    bb_ellipse_set_shape(ellipse, map, *sigma);
    return bb_square(bb_ellipse_major(&unit) / bb_ellipse_scale(&unit)) < THINNEST_BLOB ? adjacent : NULL;
}

const bb_finding *bb_strain_to_plane(const bb_findings *findings, const bb_placement *placement, const double point[2],
                                     double *strain) {
    double pixel[2], own[4], plane[4], m[4];
    const bb_finding *adjacent =
        bb_place_locally(placement, point, pixel, own) ? nearest_plane(findings, pixel, plane) : NULL;
    if (!adjacent)
        return NULL;
    bb_divide_2x2(plane, own, m);
    *strain = hypot(bb_rotation_scale(m) - 1, bb_shear(m));
    return adjacent;
}
