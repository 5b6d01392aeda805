/* Which targets are Python, and the command line that python3 would get for each. */
#pragma once

#include "zygote/runtimes/runtime.h"

/* NAME.py or python:MODULE, which only the runtime can make sense of. */
bool is_python_target(const char *target);

/* Each returns 1 if it has filled in the command, and 0 if the target is not Python after all. */
int python_command_of_target(char **argv, RuntimeCommand *command);
/* For an executable file: an interpreter, or a script whose #! line names one. */
int python_command_of_program(const char *path, char **argv, RuntimeCommand *command);
void runtime_command_done(RuntimeCommand *command);
