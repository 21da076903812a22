#include "device/builtin/instruction_sets.h"

#include <limits.h>
#include <stdio.h>
#include <strings.h>

#include "base/numbers.h"
#include "device/backend.h"
#include "platform/platform.h"
#include "platform/processor.h"

/* meson.build beside this file makes the same list. */
#if !defined(BB_BUILTIN_DEVICE)
#define SETS(X)
#elif defined(__x86_64__)
#define SETS(X) X(avx512, "AVX-512", 4) X(avx2, "AVX2", 3) X(sse4, "SSE4", 2) X(sse2, "SSE2", 1)
#else
#define SETS(X) X(neon, "NEON", 1)
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): they paste names
#define DECLARE_ENTRY(set, kernel) void bb_##set##_##kernel(const void *const *arguments);
#define LIST_ENTRY(set, kernel) bb_##set##_##kernel,
#define DECLARE_SET(set, name, level) BB_KERNELS_WITH(DECLARE_ENTRY, set)
#define LIST_SET(set, name, level) {#set, name, level, {BB_KERNELS_WITH(LIST_ENTRY, set)}},
#define WORD_OF(set, name, level) " " #set
// NOLINTEND(bugprone-macro-parentheses)

SETS(DECLARE_SET)

static const struct instruction_set {
    const char *word, *name;
    int level;
    bb_kernel_entry entries[BB_KERNEL_TOTAL];
} INSTRUCTION_SETS[] = {SETS(LIST_SET){0}};

/* The highest level that BLOBBOARDS_INSTRUCTIONS allows, or 0 if it names no set. */
static int allowed_level(char setting[BB_PATH_BYTES]) {
    if (!bb_get_setting("BLOBBOARDS_INSTRUCTIONS", setting))
        return INT_MAX;
    const struct instruction_set *set = INSTRUCTION_SETS;
    while (set->name && strcasecmp(setting, set->word) != 0 && strcasecmp(setting, set->name) != 0)
        set++;
    return set->level;
}

bb_status bb_check_instructions_setting(void) {
    char setting[BB_PATH_BYTES];
    BB_REQUIRE(allowed_level(setting) || !INSTRUCTION_SETS->name,
               "BLOBBOARDS_INSTRUCTIONS must be one of%s on this processor, not \"%s\"", "" SETS(WORD_OF), setting);
    return BB_OK;
}

bool bb_describe_builtin(size_t index, bb_device *device) {
    const int level = BB_MIN(bb_processor_level(), allowed_level((char[BB_PATH_BYTES]){0}));
    const struct instruction_set *set = INSTRUCTION_SETS;
    while (set->name && (set->level > level || index-- > 0))
        set++;
    if (!set->name)
        return false;
    *device = (bb_device){.info = {.platform = "blobboards", .driver = BB_VERSION},
                          .backend = &bb_builtin_backend,
                          .max_buffer_bytes = INT32_MAX,
                          .cpu_shape = true,
                          .entries = set->entries};
    snprintf(device->info.name, sizeof device->info.name, "built-in CPU (%s)", set->name);
    return true;
}
