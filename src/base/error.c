#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_BYTES = 4096 }; /* room for the start of a compiler's log */

static _Thread_local char message[MESSAGE_BYTES];

const char *bb_version(void) { return BB_VERSION; }

const char *bb_last_error(void) { return message; }

void bb_set_error(const char *format, ...) {
    char text[MESSAGE_BYTES]; /* an argument may be the current message */
    va_list arguments;
    va_start(arguments, format);
    // NOLINTNEXTLINE(clang-analyzer-valist.*): it loses track of va_start when given several files
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, strlen(text) + 1);
}

bb_status bb_in_context(bb_status status, const char *context) {
    if (status != BB_OK)
        bb_set_error("%s: %s", context, message);
    return status;
}
