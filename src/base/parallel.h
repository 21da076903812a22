/* Shares the host's work among cores, which would otherwise be idle while the device is. */
#pragma once

#include "base/error.h"

/* It may allocate from an arena, and may fail for that alone. It must write to nothing that another index uses. */
typedef bb_status (*bb_work)(const void *context, size_t index);

/* Does the work for each index below `count`, in any order, on the pool. `microseconds` is about what one takes. */
bb_status bb_in_parallel(bb_work work, const void *context, size_t count, double microseconds);
