/* What an adjustment has found to be wrong: a camera, some prints' size, or a distance. */
#include <stdio.h>
#include <string.h>

#include "bundle/assumptions.h"
#include "bundle/lens_faults.h"
#include "rig/survey.h"

enum { MOST_NAMED = 8, BYTES = BB_LAYOUT_WARNING_BYTES };
static const double WORTH_TELLING = 1; /* pixels */
static const double LEAST_SIZE = 0.005, DISTANCE_DEVIATIONS = 5;

static void warn_of_lenses(const bb_bundle *b, char text[BYTES]) {
    for (const bb_bundle_lens *lens = b->lenses; lens != b->lenses + b->lens_count; lens++) {
        bb_camera fitted;
        char cause[BYTES / 2];
        if (lens->standing == BB_LENS_DOUBTED && bb_lens_now(&lens->unknowns, &fitted) &&
            bb_name_lens_fault(&lens->given, &fitted, lens->tangent, cause, sizeof cause) > WORTH_TELLING)
            snprintf(text, BYTES,
                     "the pictures contradict the camera, so the rig is made with the lens that fits them. Poses need "
                     "a right calibration too. Most likely, %s",
                     cause);
    }
}

static void warn_of_sizes(const bb_survey *s, char text[BYTES]) {
    char names[BYTES / 2] = "";
    double least = INFINITY, most = 0;
    size_t count = 0;
    for (size_t board = 0; board < s->boards.count; board++) {
        const bb_variable *own = &s->nodes[bb_own_node(s->boards.count, board)];
        const double size = 100 * (1 + own->value.numbers[BB_SIZE]);
        if (s->of[board].is_hidden || !bb_is_misprinted(own, BB_SIZE) || fabs(own->value.numbers[BB_SIZE]) < LEAST_SIZE)
            continue;
        least = fmin(least, size), most = fmax(most, size);
        if (count++ < MOST_NAMED)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s\"%s\"", count > 1 ? ", " : "",
                     s->boards.items[board]);
    }
    if (count)
        snprintf(text, BYTES,
                 "some boards were printed at another size, %.1f to %.1f %% of the others': %s%s. The rig allows for "
                 "that, and takes the others' size to be right unless a distance says otherwise",
                 least, most, names, count > MOST_NAMED ? " and more" : "");
}

static void warn_of_distances(const bb_survey *s, char text[BYTES]) {
    const bb_variable *printer = &s->nodes[bb_printer_node(s->boards.count)];
    double worst = DISTANCE_DEVIATIONS;
    if (bb_is_misprinted(printer, BB_SIZE) && fabs(printer->value.numbers[BB_SIZE]) > LEAST_SIZE)
        snprintf(text, BYTES,
                 "by the %s, the boards were printed at %.1f %% of their stated size, and the rig allows for that. If "
                 "they were not, check those measurements",
                 s->distance_count ? "distances" : "known boards", 100 * (1 + printer->value.numbers[BB_SIZE]));
    for (const bb_distance *d = s->distances; d != s->distances + s->distance_count; d++) {
        const size_t a = (size_t)(d->residual.ends[0] - s->nodes), b = (size_t)(d->residual.ends[1] - s->nodes);
        const bool is_unused = !s->of[a].is_placed || !s->of[b].is_placed;
        const double deviations = is_unused ? INFINITY : fabs(bb_distance_now(d) - d->mm) / d->deviation;
        if (is_unused)
            snprintf(text, BYTES,
                     "the distance from \"%.100s\" to \"%.100s\" is not used, since one of them is left out",
                     s->boards.items[a], s->boards.items[b]);
        else if (deviations > worst)
            snprintf(text, BYTES,
                     "the distances disagree with each other or with the pictures: from \"%.100s\" to \"%.100s\" is "
                     "%.1f mm in the rig, and was given as %.1f",
                     s->boards.items[a], s->boards.items[b], bb_distance_now(d), d->mm);
        worst = fmax(worst, deviations);
    }
}

void bb_write_warnings(const bb_survey *s, bb_layout_report *report) {
    warn_of_lenses(&s->bundle, report->warnings[BB_OF_LENS]);
    warn_of_sizes(s, report->warnings[BB_OF_SIZE]);
    warn_of_distances(s, report->warnings[BB_OF_DISTANCE]);
}
