/* A script's #! line, read as the kernel reads it, and as env does if the line names that. */
#pragma once

#include "common/strv.h"

/* All zeroes is a file that has no such line. */
typedef struct ScriptLine {
    StrvBuilder words; /* the interpreter and its arguments */
    bool is_searched;  /* env would look for the interpreter on PATH */
} ScriptLine;

/* Fails only for want of memory. */
int script_line_read(const char *path, ScriptLine *line);
void script_line_done(ScriptLine *line);
