#include "common/error.h"

#include <stdarg.h>

static void append_cause(Error *error, const char *cause) {
    size_t used = strlen(error->text);
    char *end = error->text + used;
    size_t room = sizeof(error->text) - used - 1;

    if (room < 2)
        return;
    size_t length = MIN(strlen(cause), room - 2);
    *(char *)mempcpy(stpcpy(end, ": "), cause, length) = '\0';
}

/* Formatted aside, because an argument or the cause may be the old text. */
static PRINTF(3, 0) void describe(Error *error, const char *cause, const char *format,
                                  va_list arguments) {
    Error fresh;

    vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
    if (cause)
        append_cause(&fresh, cause);
    *error = fresh;
}

void error_format(Error *error, int explained_code, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    if (error)
        describe(error, explained_code != 0 ? strerror(abs(explained_code)) : NULL, format,
                 arguments);
    va_end(arguments);
}

void error_prepend(Error *error, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    if (error)
        describe(error, error->text, format, arguments);
    va_end(arguments);
}
