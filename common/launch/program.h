/* Finding and executing a program. Unlike execvp(), this never falls back to a shell. */
#pragma once

#include "common/error.h"

#define DEFAULT_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

/* A name with a slash stands for itself; any other is looked for on $PATH. -EACCES if only files
 * that are not executable have that name. */
int program_find(const char *name, char **ret);
/* Returns only if it fails. */
int program_execute(char *const *argv, Error *error);
/* Why execve() gave that code, where the cause is in the file: its #! line, or its loader. */
int program_explain_failure(const char *path, int code, Error *error);
/* Fails if it is a script whose #! line cannot work here. What env runs is looked for on $PATH. */
int program_check_script(const char *path, bool follows_env, Error *error);
