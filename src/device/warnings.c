#include "device/warnings.h"

#include <stdatomic.h>
#include <stdio.h>

#include "base/lock.h"
#include "base/numbers.h"
#include "device/device.h"

enum { MOST_WARNINGS = 16 };

static bb_lock lock;
static struct {
    uint64_t key;
    char text[BB_CAUSE_BYTES + 512];
} warnings[MOST_WARNINGS];
static atomic_size_t warning_count; /* those below it never change */

const char *bb_device_get_warning(size_t index) { return index < warning_count ? warnings[index].text : NULL; }

void bb_note_failure(bb_device_failures *failures, const bb_device_info *device) {
    if (failures->count == BB_MOST_FAILURES)
        return;
    failures->items[failures->count].device = *device;
    snprintf(failures->items[failures->count++].cause, BB_CAUSE_BYTES, "%.1500s", bb_last_error());
}

static void warn(const bb_device_info *failed, const char *cause, const bb_device_info *used) {
    const uint64_t key = bb_hash_device_info(bb_hash_device_info(BB_HASH_START, failed), used);
    size_t index = 0;
    while (index < warning_count && warnings[index].key != key)
        index++;
    if (index < warning_count || index == MOST_WARNINGS)
        return;
    const bool same = bb_hash_device_info(0, failed) == bb_hash_device_info(0, used);
    warnings[index].key = key;
    snprintf(warnings[index].text, sizeof warnings[index].text, "%.127s (%.127s) failed, so %.127s %s: %s",
             failed->name, failed->platform, same ? "it" : used->name, same ? "was opened anew" : "is used instead",
             cause);
    warning_count++;
}

void bb_warn_of_failures(const bb_device_failures *failures, const bb_device_info *used) {
    bb_lock_acquire(&lock);
    for (size_t i = 0; i < failures->count; i++)
        warn(&failures->items[i].device, failures->items[i].cause, used);
    bb_lock_release(&lock);
}
