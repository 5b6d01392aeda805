/* HotSpot, through JNI. Its threads would not survive a fork, so only a child starts it. */
#pragma once

#include "common/error.h"

/* In the zygote: maps and relocates the library. */
int vm_load(const char *library, Error *error);
/* With "is_lenient", options that start with -X and that it does not know are ignored. */
int vm_start(char *const *options, bool is_lenient, Error *error);
/* Finds the main method of the class in argv[0], and runs none of its code. -ENOENT if there is no
 * such class. */
int vm_prepare(char *const *argv, Error *error);
/* Waits for the app's last thread, and returns the exit status. */
int vm_run(void);
