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

void error_format(Error *error, int explained_code, const char *format, ...) {
    if (!error)
        return;

    /* Formatted aside, because an argument may be the old text. */
    Error fresh;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
    va_end(arguments);
    if (explained_code != 0)
        append_cause(&fresh, strerror(abs(explained_code)));
    *error = fresh;
}

void error_prepend(Error *error, const char *format, ...) {
    if (!error)
        return;

    Error fresh;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
    va_end(arguments);
    append_cause(&fresh, error->text);
    *error = fresh;
}
