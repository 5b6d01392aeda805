/* Finds where a request ends, in bytes that arrive piecemeal. It looks at each byte once. */
#pragma once

#include "common/error.h"
#include "libzygote/wire.h"

/* All zeroes is the state at the start of a connection. */
typedef struct Framer {
    size_t scanned;  /* bytes of the input that belong to this request */
    size_t size;     /* of its arguments, which are rewritten at the front, each ending in NUL */
    size_t expected; /* the count */
    size_t n_arguments;
    size_t n_digits;
    bool has_count;
    bool after_cr;
    bool extended;
    const char *flaw; /* why a complete request cannot be read, or NULL */
} Framer;

/* 1 once the input starts with a whole request, 0 if it needs more. After a failure the stream is
 * beyond repair. */
int framer_scan(Framer *framer, Buffer *input, Error *error);
/* Drops the whole request from the input. */
void framer_next(Framer *framer, Buffer *input);
