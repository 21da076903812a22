/* What the user is told when a device fails and the work is done all the same. */
#pragma once

#include "base/error.h"

enum { BB_MOST_FAILURES = 8, BB_CAUSE_BYTES = 1536 };

/* Those of one call. */
typedef struct {
    struct {
        bb_device_info device;
        char cause[BB_CAUSE_BYTES];
    } items[BB_MOST_FAILURES];
    size_t count;
} bb_device_failures;

/* The cause is bb_last_error. */
void bb_note_failure(bb_device_failures *failures, const bb_device_info *device);

/* Adds to bb_device_get_warning's, once in a process for each device and what took its place. */
void bb_warn_of_failures(const bb_device_failures *failures, const bb_device_info *used);
