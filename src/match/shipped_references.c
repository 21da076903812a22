/* models/family/references.py writes them: the recipe that they were made by, and then for each id of the Gaussian
 * family its descriptors and its rings. A value has four bits, and the earlier of two is the lower. */
#include "match/shipped_references.h"

#include <string.h>

extern const unsigned char bb_family_references[];
extern const size_t bb_family_references_size;

static size_t descriptor_values(const bb_gallery *gallery) {
    return (size_t)BB_FAMILY_REFERENCES * gallery->weights.descriptor.outputs;
}

static size_t offset_of(const bb_gallery *gallery, int id) {
    return sizeof(uint64_t) + id * (descriptor_values(gallery) + BB_FAMILY_REFERENCES * sizeof(bb_rings)) / 2;
}

bool bb_has_shipped_references(const bb_gallery *gallery, size_t index) {
    const bb_board_info *info = &gallery->boards[index]->info;
    const uint64_t recipe = bb_reference_recipe(gallery);
    return info->family && info->profile == BB_PROFILE_GAUSSIAN && info->width == info->height &&
           offset_of(gallery, info->id + 1) <= bb_family_references_size &&
           memcmp(bb_family_references, &recipe, sizeof recipe) == 0;
}

static void unpack(const uint8_t *restrict packed, size_t count, int8_t *restrict values) {
    for (size_t i = 0; i < count / 2; i++) {
        values[2 * i] = (int8_t)(16 * (packed[i] & 15) - 120);
        values[2 * i + 1] = (int8_t)(16 * (packed[i] >> 4) - 120);
    }
}

void bb_copy_shipped_references(bb_gallery *gallery, size_t index) {
    const uint8_t *packed = bb_family_references + offset_of(gallery, gallery->boards[index]->info.id);
    const size_t first = gallery->first_reference[index], values = descriptor_values(gallery);
    unpack(packed, values, gallery->descriptors + first * gallery->weights.descriptor.outputs);
    unpack(packed + values / 2, BB_FAMILY_REFERENCES * sizeof(bb_rings), (int8_t *)(gallery->rings + first));
}
