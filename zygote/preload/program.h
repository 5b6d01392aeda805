/* Targets that are files: finding one, telling what it is, and executing it. */
#pragma once

#include "common/error.h"

/* As a shell finds a command. -ENOENT if there is none. */
int program_find(const char *name, char **ret, Error *error);
/* 1 for a shared object that this zygote can load, 0 for a file that it may execute. */
int program_is_shared_object(const char *path, Error *error);
/* Returns only if that fails. The emulator is the one that this process runs under, or NULL. */
int program_execute(const char *path, char **argv, const char *emulator, Error *error);
