#include "geometry/camera_checks.h"

#include <stdio.h>

#include "geometry/linear.h"

enum { BYTES = 300 };
static const double LEAST_FOCAL = 0.1; /* of the image's shorter side: a lens that saw all round would have 0.16 */
static const double SCALED = 0.15;     /* a principal point this far from the centre on both axes is another image's */
static const double OFF_CENTRE = 0.3;  /* or this far on one, if the calibration gives no size */
static const double WIDE = 1.2, VERY_WIDE = 1.6; /* half diagonals over the focal length: 100 and 116 degrees */
static const double WEAK_BARREL = -0.15;         /* k1; a pinhole model of such a lens needs more */
static const double USUAL_TANGENTIAL = 0.0015, MOST_TANGENTIAL = 0.05;
static const double LEAST_FISHEYE_K1 = -0.2; /* even the orthographic projection has -1/6 */
static const double MOST_ASPECT = 2.5;       /* of fx and fy; interlaced fields and anamorphic lenses reach 2 */

/* Each of these returns whether it has written a doubt. */
static bool doubt_centre(const bb_camera *c, double width, double height, char text[BYTES]) {
    const double cx = c->cx, cy = c->cy, x = (2 * cx + 1) / width - 1, y = (2 * cy + 1) / height - 1;
    const double turned = fmax(fabs((2 * cy + 1) / width - 1), fabs((2 * cx + 1) / height - 1));
    const double most = fmax(fabs(x), fabs(y)), least = fmin(fabs(x), fabs(y));
    const int used = snprintf(text, BYTES, "the principal point (%g, %g) ", cx, cy);
    char *rest = text + used;
    const size_t room = (size_t)(BYTES - used);
    if (fmin(fabs(cx), fabs(cy)) <= 1)
        return snprintf(rest, room,
                        "is at the image's edge: it counts from the top-left pixel, and so is near (%g, %g)", width / 2,
                        height / 2);
    if (turned < SCALED && least > SCALED)
        return snprintf(rest, room,
                        "suits a %gx%g image, but this one is %gx%g: it was turned, perhaps by its EXIF orientation",
                        height, width, width, height);
    if (fmin(cx, cy) < 0)
        return snprintf(rest, room, "is outside this %gx%g image, which is right only for a crop of a sensor's edge",
                        width, height);
    if (most > (c->width ? 1 : OFF_CENTRE) || (x * y > 0 && least > SCALED && !c->width))
        return snprintf(rest, room,
                        "is %s this %gx%g image, and suits a size of about %.0fx%.0f. If the image was resized, give "
                        "the camera its "
                        "own size and scale it; if the calibration is right, give it this size",
                        most > 1 ? "outside" : "far from the middle of", width, height, 2 * cx, 2 * cy);
    return x * y > 0 && least > OFF_CENTRE &&
           snprintf(rest, room, "suits a size of about %.0fx%.0f, not %gx%g: was only the size changed?", 2 * cx,
                    2 * cy, width, height);
}

static bool doubt_matrix(const bb_camera *c, double width, double height, char text[BYTES]) {
    if (fmin(c->fx, c->fy) < LEAST_FOCAL * fmin(width, height))
        return snprintf(text, BYTES, "the focal length is %g pixels, which no lens has for a %gx%g image: is it %s?",
                        fmin(c->fx, c->fy), width, height,
                        fmax(c->cx, c->cy) < 2 && c->fx < 3 ? "normalised by the image's size" : "in millimetres");
    return !c->is_cropped && doubt_centre(c, width, height, text);
}

/* A fisheye's k3 and k4 stand where a pinhole has p1 and p2. */
static bool doubt_pinhole(const bb_camera *c, double width, double height, char text[BYTES]) {
    const double reach = hypot(width, height) / 2 / c->fx, tangential = fmax(fabs(c->p[0]), fabs(c->p[1]));
    bool is_fisheyes = reach > WIDE && c->k[0] > WEAK_BARREL && tangential > (reach > VERY_WIDE ? 0 : USUAL_TANGENTIAL);
    for (int i = 4; i < BB_MOST_COEFFICIENTS; i++)
        is_fisheyes &= c->coefficients[i] == 0;
    if (is_fisheyes)
        return snprintf(text, BYTES,
                        "as a pinhole it sees %.0f degrees with hardly any barrel: are its four coefficients a "
                        "fisheye's? If so, give that model",
                        2 * atan(reach) / BB_DEGREE);
    return tangential > MOST_TANGENTIAL &&
           snprintf(text, BYTES,
                    "p1 or p2 is %.2g, far more than a lens has: are the coefficients in the order k1 k2 p1 p2 k3?",
                    tangential);
}

static bool doubt_lens(const bb_camera *c, double width, double height, char text[BYTES]) {
    if (fmax(c->fx / c->fy, c->fy / c->fx) > MOST_ASPECT)
        return snprintf(text, BYTES, "fx is %g and fy is %g, but pixels are nearly square", c->fx, c->fy);
    if (c->model == BB_LENS_OPENCV && doubt_pinhole(c, width, height, text))
        return true;
    if (c->model == BB_LENS_FISHEYE && c->k[0] < LEAST_FISHEYE_K1)
        return snprintf(
            text, BYTES,
            "k1 is %.2g, more barrel than a fisheye has: are the coefficients a pinhole's? If so, give that model",
            c->k[0]);
    for (int side = 0; side < 4; side++) {
        const double reach = 0.3 * fmin(width, height) * (side < 2 ? 1 : -1);
        if (!bb_lens_unproject(c, (double[]){c->cx + reach * (side % 2), c->cy + reach * (1 - side % 2)},
                               (double[3]){0}))
            return snprintf(text, BYTES,
                            "its distortion folds back well inside the image: are the coefficients another model's?");
    }
    return false;
}

void bb_doubt_camera(const bb_camera *camera, int width, int height, char *text, size_t bytes) {
    char doubt[BYTES];
    if (doubt_matrix(camera, width, height, doubt))
        snprintf(text, bytes, "the camera may not be this image's: %s", doubt);
    else if (doubt_lens(camera, width, height, doubt))
        snprintf(text, bytes, "the camera's lens is implausible: %s", doubt);
}
