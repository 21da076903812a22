#include "bundle/lens_faults.h"

#include <stdio.h>

/* Behind a flat port, Snell's law multiplies the focal length by water's index and adds pincushion distortion. */
static const double INDEX_LEEWAY = 0.06, LEAST_PINCUSHION = 0.12;

/* The share by which distortion lengthens the radius at this tangent. */
static double distortion_of(const bb_camera *camera, double tangent) {
    double right[2], left[2];
    if (!bb_lens_project(camera, (double[]){tangent, 0, 1}, right) ||
        !bb_lens_project(camera, (double[]){-tangent, 0, 1}, left))
        return 0;
    return (right[0] - left[0]) / (2 * tangent * bb_lens_focal(camera)) - 1;
}

void bb_describe_lens_fault(const bb_camera *given, bb_lens_fault fault, double amount, char *text, size_t size) {
    if (fault == BB_FAULT_STRETCH)
        snprintf(text, size,
                 "the picture is stretched, to %.1f %% of the width that its height implies. Was it resized unevenly, "
                 "or is it a packed raw frame?",
                 100 * amount);
    else if (fault == BB_FAULT_FLAT_PORT)
        snprintf(text, size,
                 "the focal length is %.2f times as long, with pincushion distortion, as refraction at a flat port "
                 "makes it under water. Calibrate in the water",
                 amount);
    else if (fault == BB_FAULT_ZOOM)
        snprintf(text, size,
                 "the focal length is about %.0f pixels and not %.0f. Was the picture zoomed, or cropped as "
                 "stabilisation does?",
                 amount * bb_lens_focal(given), bb_lens_focal(given));
    else
        snprintf(text, size,
                 "the distortion is wrong, by about %.1f pixels where the boards are. Is this another lens's "
                 "calibration, or is the picture already rectified?",
                 fabs(amount));
}

double bb_name_lens_fault(const bb_camera *given, const bb_camera *fitted, double tangent, char *text, size_t size) {
    const double focal = bb_lens_focal(given), radius = focal * tangent;
    const double wider = fitted->fx / given->fx * given->fy / fitted->fy;
    const double zoom = bb_lens_focal(fitted) / focal / sqrt(wider), real = tangent / zoom;
    const double pincushion = distortion_of(fitted, real) - distortion_of(given, tangent);
    /* A turn of the camera takes up most of a shift of its centre. */
    const double shift = hypot(fitted->cx - given->cx, fitted->cy - given->cy);
    const double by_zoom = radius * fabs(zoom - 1), by_stretch = 2 * radius * fabs(wider - 1),
                 by_centre = shift * tangent * tangent;
    const double most = fmax(fmax(by_zoom, by_stretch), fmax(by_centre, radius * fabs(pincushion)));
    if (most == by_stretch)
        bb_describe_lens_fault(given, BB_FAULT_STRETCH, wider, text, size);
    else if (fabs(zoom - BB_WATER_INDEX) < INDEX_LEEWAY && pincushion > LEAST_PINCUSHION * real * real)
        bb_describe_lens_fault(given, BB_FAULT_FLAT_PORT, zoom, text, size);
    else if (most == by_zoom)
        bb_describe_lens_fault(given, BB_FAULT_ZOOM, zoom, text, size);
    else if (most == by_centre)
        snprintf(text, size,
                 "the centre is at about (%.0f, %.0f) and not (%.0f, %.0f). Was the picture cropped or turned?",
                 fitted->cx, fitted->cy, given->cx, given->cy);
    else
        bb_describe_lens_fault(given, BB_FAULT_DISTORTION, radius * pincushion, text, size);
    return most;
}
