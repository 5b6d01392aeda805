/*
 * The error convention: a function returns a negative errno on failure and leaves its ret_
 * parameters alone. Where a person needs more than the number, it also takes an Error, last, and
 * says there what failed and why. Whoever knows the context logs it, once.
 *
 * An Error holds no memory, so it works between fork and exec. Passing NULL discards the text.
 */
#pragma once

#include "common/cleanup.h"

typedef struct Error {
    char text[1024];
} Error;

void error_format(Error *error, int explained_code, const char *format, ...) PRINTF(3, 4);
void error_prepend(Error *error, const char *format, ...) PRINTF(2, 3);

/* These are macros so that compilers and analysers can see that the result is negative. */
#define ERROR_RETURNING(code, statement)                        \
    ({                                                          \
        int error_code = (code);                                \
        error_code = error_code > 0 ? -error_code : error_code; \
        statement;                                              \
        error_code < 0 ? error_code : -EIO;                     \
    })

/* Each takes an errno of either sign and gives it back negative: "return error_set(...)". */

/* The text is the message. */
#define error_set(error, code, ...) ERROR_RETURNING(code, error_format(error, 0, __VA_ARGS__))
/* The text is "message: what strerror says". */
#define error_errno(error, code, ...) \
    ERROR_RETURNING(code, error_format(error, error_code, __VA_ARGS__))
/* The text is "message: the text so far". */
#define error_wrap(error, code, ...) ERROR_RETURNING(code, error_prepend(error, __VA_ARGS__))
#define error_oom(error) error_set(error, ENOMEM, "out of memory")
