/* A shared object as a program: the C library is made to look as it does when one starts. */
#pragma once

#include "common/error.h"

typedef int MainFunction(int argc, char **argv, char **envp);

/* Once the descriptors are final, and before any of the app's code runs. */
void native_reset_libc(char *program_name);
/* Loads the object, which runs its constructors. -ENOENT only if a bare name is nowhere. */
int native_load(const char *name, MainFunction **ret, Error *error);
