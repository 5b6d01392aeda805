/* In a child: a script or python:MODULE as __main__ of the zygote's interpreter. */
#pragma once

#include "zygote/runtimes/python/environment.h"

#define MODULE_PREFIX "python:"

/* Goes through the motions of a start, so that a real one finds its pages mapped and copied. */
void app_rehearse(void);
int app_prepare(char **argv, const Locale *locale, Error *error);
/* Finalises the interpreter, and returns the exit status. */
int app_run(void);
