/* Statuses and the per-thread message behind bb_last_error. */
#pragma once

#include "blobboards.h"

void bb_set_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Puts "context: " before the current message if `status` is a failure. Returns `status`. */
bb_status bb_in_context(bb_status status, const char *context);

#define BB_FAIL(status, ...) (bb_set_error(__VA_ARGS__), (status))
#define BB_OUT_OF_MEMORY() BB_FAIL(BB_ERROR_MEMORY, "out of memory")

#define BB_TRY(call) \
    do { \
        bb_status tried = (call); \
        if (tried != BB_OK) \
            return tried; \
    } while (0)

#define BB_REQUIRE(condition, ...) \
    do { \
        if (!(condition)) \
            return BB_FAIL(BB_ERROR_ARGUMENT, __VA_ARGS__); \
    } while (0)

#define BB_REQUIRE_GIVEN(argument) BB_REQUIRE((argument) != NULL, #argument " is NULL")

/* Marks a call that only the Python package's own copy of the library exports. */
#ifdef BB_FOR_PYTHON
#define BB_PRIVATE_API BB_API
#else
#define BB_PRIVATE_API
#endif
