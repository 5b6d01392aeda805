/* python3's command line, as far as an interpreter that is already running can follow it. */
#pragma once

#include "common/strv.h"

typedef enum Program {
    PROGRAM_STDIN = '-',
    PROGRAM_SCRIPT = 's',
    PROGRAM_MODULE = 'm',
    PROGRAM_TEXT = 'c',
} Program;

/* It points into the words. */
typedef struct CommandLine {
    char *const *words;
    const char *unfollowed; /* an option that takes a new interpreter; the rest is then unread */
    char flags[32];         /* the letters of the options that have no value */
    StrvBuilder warnings;   /* of -W */
    Program program;
    const char *name;       /* the script, module or text; "-" or "" for stdin */
    char *const *arguments; /* sys.argv[1:] */
} CommandLine;

int command_line_parse(char *const *words, CommandLine *line);
bool command_line_uses_variables(const CommandLine *line);
