/* In a child: a python3 command line, run as __main__ of the zygote's interpreter. */
#pragma once

#include "zygote/runtimes/python/environment.h"
#include "zygote/runtimes/runtime.h"

/* Goes through the motions of a start, so that a real one finds its pages mapped and copied. */
void app_rehearse(void);

/* These are called in turn, the last two only if the choice has no reason. */
int app_choose(const RuntimeCommand *command, const char *interpreter, RuntimeChoice *choice,
               Error *error);
int app_prepare(Error *error);
/* Returns the exit status. */
int app_run(void);
