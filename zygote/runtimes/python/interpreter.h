/* The python3 that the zygote stands in for, telling it from others, and starting one afresh. */
#pragma once

#include "zygote/runtimes/runtime.h"

/* Runs the command line in a plain interpreter that takes this path for its own. */
#define FRESH_OPTION "--python-fresh="

int interpreter_init(const RuntimeSettings *settings, Error *error);
const char *interpreter_own(void);

/* The path of the one that a command is for, as a new string. */
char *interpreter_of(const RuntimeCommand *command);
/* Whether it would start as the zygote's did. If not, the choice says why. */
bool interpreter_is_own(const char *path, RuntimeChoice *choice);
/* Fills in the substitute, if executing the command as it stands would not do. */
int interpreter_start_afresh(const RuntimeCommand *command, const char *path,
                             RuntimeChoice *choice);

/* Says that the command gets a fresh interpreter, and why. */
void choose_afresh(RuntimeChoice *choice, const char *reason, bool curable, const char *format, ...)
    PRINTF(4, 5);
