/* The thread that the VM calls "main". As in the java command it is a new one, so that its stack
 * has known bounds and -Xss applies to it. */
#pragma once

#include "zygote/runtimes/java/command.h"

/* vm_start() and vm_prepare(), on that thread. */
int launcher_prepare(const JavaCommand *command, bool is_lenient, Error *error);
/* vm_run(), likewise. */
int launcher_run(void);
