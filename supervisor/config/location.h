/* A place in a file, and errors that start with it. */
#pragma once

#include "common/error.h"

typedef struct Location {
    const char *file;
    unsigned line; /* from 1 */
    unsigned column;
} Location;

#define LOCATION_FORMAT "%s:%u:%u"
#define LOCATION_ARGUMENTS(location) (location).file, (location).line, (location).column

/* Puts "FILE:LINE:COLUMN: " in front of the text so far. */
#define error_locate(error, code, location) \
    error_wrap(error, code, LOCATION_FORMAT, LOCATION_ARGUMENTS(location))
/* "FILE:LINE:COLUMN: cause", and -EINVAL. */
#define error_at(error, location, ...) \
    (error_format(error, 0, __VA_ARGS__), error_locate(error, EINVAL, location))
