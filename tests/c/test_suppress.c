#include <string.h>

#include "features/suppress.h"
#include "support.h"

static bool outranks(const bb_ellipse *stronger, const bb_ellipse *e) {
    const double dx = stronger->x - e->x, dy = stronger->y - e->y,
                 ratio = bb_ellipse_scale(stronger) / bb_ellipse_scale(e);
    const double distance = (e->yy * dx * dx - 2 * e->xy * dx * dy + e->xx * dy * dy) / (e->xx * e->yy - e->xy * e->xy);
    return distance < 4 && ratio < 4 && ratio > 0.25 && stronger->polarity == e->polarity;
}

static void suppression_matches_all_pairs(bb_queue *queue) {
    enum { COUNT = 1003, WIDTH = 301, HEIGHT = 157 };
    bb_ellipse all[COUNT];
    for (int i = 0; i < COUNT; i++) {
        all[i] = (bb_ellipse){
            .x = (float)uniform(0, WIDTH - 1), .y = (float)uniform(0, HEIGHT - 1), .polarity = i % 3 ? 1 : -1};
        bb_ellipse_set_shape(&all[i], (double[]){1, uniform(-2, 2), 0, uniform(0.3, 1)}, exp(uniform(-1, 3)));
    }
    bb_arena arena = {0};
    bb_ellipses kept = {memcpy(scratch(1, sizeof all), all, sizeof all), COUNT};
    CHECK_OK(bb_suppress(&arena, &(bb_pyramid){.queue = queue, .width = WIDTH, .height = HEIGHT}, &kept));
    size_t survivors = 0;
    for (int i = 0; i < COUNT; i++) {
        int stronger = 0;
        while (stronger < i && !outranks(&all[stronger], &all[i]))
            stronger++;
        if (stronger == i)
            CHECK(survivors < kept.count && kept.items[survivors++].x == all[i].x);
    }
    CHECK(survivors == kept.count && survivors < COUNT - 100);
    bb_arena_free(&arena);
}

int main(void) { on_every_device(suppression_matches_all_pairs); }
