/*
 * What python3 takes from its environment as it starts. Some of it can be changed in a running
 * interpreter (glue.py does that), and the rest decides whether the zygote's will do for an app.
 */
#pragma once

#include "zygote/runtimes/python/glue.h"

typedef struct Locale {
    char encoding[32]; /* of file names, and by default of files */
    bool is_lenient;   /* stdin and stdout let undecodable bytes through */
    bool is_coerced;   /* python3 would put COERCED_LOCALE in its environment */
} Locale;

#define COERCED_LOCALE "C.UTF-8"

/* Sets LC_CTYPE as python3 does (PEP 538 and PEP 540). */
Locale locale_enter(void);

/* In the zygote, as the interpreter starts. */
int environment_remember(const Locale *locale);
/* Whether python3, started now, would be set up as the zygote's interpreter was. */
bool environment_fits(const Locale *locale);
/* For the format "O&": a dictionary of bytes, from an array such as environ. */
PyObject *dict_from_environment(void *environment);
