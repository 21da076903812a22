#include "device/device.h"

#include <stdlib.h>
#include <string.h>

#include "base/lock.h"
#include "base/numbers.h"
#include "device/backend.h"
#include "platform/platform.h"

static bb_lock lock;
static bb_device *opened; /* each holds a reference */
static bb_host_signals host_signals;

/* Drivers built on LLVM take over signals when they start, which would break Ctrl-C and closed pipes. */
void bb_enter_drivers(void) {
    bb_lock_acquire(&lock);
    bb_save_signals(&host_signals);
}

void bb_leave_drivers(void) {
    bb_restore_signals(&host_signals);
    bb_lock_release(&lock);
}

uint64_t bb_hash_device_info(uint64_t hash, const bb_device_info *info) {
    const char *const texts[] = {info->name, info->platform, info->driver};
    for (size_t i = 0; i < BB_LENGTH(texts); i++)
        hash = bb_hash(hash, texts[i], strlen(texts[i]) + 1);
    return hash;
}

uint64_t bb_device_key(const bb_device *device) {
    return bb_hash_device_info(bb_hash(BB_HASH_START + device->cpu_shape, BB_VERSION, sizeof BB_VERSION),
                               &device->info);
}

const bb_device *bb_device_retain(const bb_device *device) {
    ((bb_device *)device)->references++;
    return device;
}

void bb_device_release(const bb_device *device) {
    bb_device *own = (bb_device *)device;
    if (own && --own->references == 0) {
        own->backend->release(own);
        free(own);
    }
}

static bb_status find_or_prepare(const bb_device *listed, bb_device_check check, const bb_device **device) {
    for (*device = opened; *device; *device = (*device)->next_open)
        if ((*device)->id == listed->id && (*device)->entries == listed->entries &&
            (*device)->cpu_shape == listed->cpu_shape)
            return BB_OK;
    bb_device *made = malloc(sizeof *made);
    if (!made)
        return BB_OUT_OF_MEMORY();
    *made = *listed;
    made->references = 1;
    bb_status status = made->backend->prepare(made);
    status = status == BB_OK ? check(made) : status;
    if (status != BB_OK) {
        bb_device_release(made);
        return status;
    }
    made->next_open = opened;
    *device = opened = made;
    return BB_OK;
}

bb_status bb_device_open(const bb_device *listed, bb_device_check check, const bb_device **device) {
    bb_enter_drivers();
    const bb_status status = find_or_prepare(listed, check, device);
    if (status == BB_OK)
        bb_device_retain(*device);
    bb_leave_drivers();
    return status;
}

void bb_device_retire(const bb_device *device) {
    bb_lock_acquire(&lock);
    bb_device **link = &opened;
    while (*link && *link != device)
        link = &(*link)->next_open;
    if (*link) {
        *link = device->next_open;
        bb_device_release(device);
    }
    bb_lock_release(&lock);
}
