/* The thread that the VM calls "main". As in the java command it is a new one, so that its stack
 * has known bounds and -Xss applies to it. */
#pragma once

#include "zygote/runtimes/java/command.h"

typedef int LauncherStep(const JavaCommand *command, Error *error);

/* Takes the step on that thread, and waits for its result. */
int launcher_call(LauncherStep *step, const JavaCommand *command, Error *error);
