/* HotSpot, through JNI. Its threads would not survive a fork, so only a child starts it. */
#pragma once

#include "zygote/runtimes/java/command.h"

/* In the zygote: maps and relocates the library. */
int vm_load(const char *library, Error *error);

/* The rest are steps for launcher_call(). */

int vm_start(const JavaCommand *command, Error *error);
/* Runs none of the app's code. -ENOENT if the command names a class, and there is none. */
int vm_prepare(const JavaCommand *command, Error *error);
/* Waits for the app's last thread, and returns the exit status. */
int vm_run(const JavaCommand *command, Error *error);
