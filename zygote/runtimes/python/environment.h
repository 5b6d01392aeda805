/* What python3 takes from its environment before any Python code can run. */
#pragma once

#include "zygote/runtimes/python/glue.h"

typedef struct Locale {
    char encoding[32]; /* of file names, and by default of files */
    bool is_utf8_mode;
    bool is_lenient;        /* stdin and stdout let undecodable bytes through */
    bool is_coerced;        /* python3 would put COERCED_LOCALE in its environment */
    const char *unfollowed; /* a variable with a value that only python3 can answer, or NULL */
} Locale;

#define COERCED_LOCALE "C.UTF-8"

/* Sets LC_CTYPE as python3 does (PEP 538 and PEP 540). With -E it uses no PYTHON variables. */
Locale locale_enter(bool uses_variables);

/* For the format "O&": a dictionary of bytes, from an array such as environ. */
PyObject *dict_from_environment(void *environment);
