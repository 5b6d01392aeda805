/* Finding and executing a program. Unlike execvp(), this never falls back to a shell. */
#pragma once

#include "common/error.h"

#define DEFAULT_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
/* The kernel reads no more of a script. */
#define SCRIPT_HEAD_SIZE 256

/* A name with a slash stands for itself; any other is looked for on $PATH. -EACCES if only files
 * that are not executable have that name. */
int program_find(const char *name, char **ret);
/* Returns only if it fails. */
int program_execute(char *const *argv, Error *error);
/* Why execve() gave that code, where the cause is in the file: its #! line, or its loader. */
int program_explain_failure(const char *path, int code, Error *error);
/* Fails if it is a script whose #! line cannot work here. What env runs is looked for on $PATH. */
int program_check_script(const char *path, bool follows_env, Error *error);

/* Empty for anything but a file: opening that could have an effect, or take an app's input. */
void program_read_first_line(const char *path, char *line, size_t size);
/* What follows the line's "#!", without the blanks around it, or NULL. It cuts the line. */
char *program_script_command(char *line);
