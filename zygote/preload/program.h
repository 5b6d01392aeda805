/* Targets that are files: telling what one is, and executing it. */
#pragma once

#include "common/error.h"

/* Whether it is named like libx.so or libx.so.1. */
bool program_has_library_name(const char *path);
/* 1 for a shared object that this zygote can load, 0 for a file that it may execute. */
int program_is_shared_object(const char *path, Error *error);
/* Returns only if that fails. The emulator is the one that this process runs under, or NULL. */
int program_execute_file(const char *path, char **argv, const char *emulator, Error *error);
