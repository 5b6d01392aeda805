/*
 * Scripts whose first line names the launcher, directly or through env:
 *
 *     #!/usr/bin/zygote-run [OPTION]... [INTERPRETER [ARGUMENT]...]
 *
 * A zygote that was asked to run such a file would execute it, and so start the launcher again. It
 * is asked for the interpreter instead.
 */
#pragma once

#include "common/strv.h"
#include "launcher/launcher.h"

typedef struct Script {
    char **words;   /* of that line, from the launcher's name on */
    char **command; /* the interpreter, its arguments, the script and its arguments */
} Script;

/* Whether the kernel has made these two arguments: all the words of such a line, and its file. */
bool script_has_started_us(const char *first, const char *second);
/* 0 if argv[0] is no such script. Otherwise 1, and the line's options stand where the choices have
 * none. They borrow from the script. */
int script_load(Script *script, char *const *argv, Choices *choices, Error *error);
void script_done(Script *script);
