/* A board's polarity, as its files spell it. */
#pragma once

#include <string.h>

#include "io/json.h"

static const char *const BB_POLARITIES[] = {[BB_POLARITY_DARK] = "dark", [BB_POLARITY_LIGHT] = "light"};

/* A missing value means dark. */
static inline bb_status bb_board_parse_polarity(const json_t *value, bb_polarity *polarity) {
    const char *text = value ? json_string_value(value) : "dark";
    for (*polarity = BB_POLARITY_DARK; text && *polarity <= BB_POLARITY_LIGHT; ++*polarity)
        if (strcmp(text, BB_POLARITIES[*polarity]) == 0)
            return BB_OK;
    return BB_FAIL(BB_ERROR_FORMAT, "\"polarity\" must be \"dark\" or \"light\"");
}
