/* The commands that touch files. Any of them can block, so they are for a job to run. */
#pragma once

#include "supervisor/config/model.h"

/* As on Android, none follows a symbolic link in the last part of a path that it changes. */
int file_command_run(CommandVerb verb, char *const *arguments, Error *error);
