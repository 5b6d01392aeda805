/* Each command returns the status to exit with. main.c has their names and usage. */
#pragma once

#include "zygotectl/cli.h"

int command_help(const Invocation *invocation);
int command_run(const Invocation *invocation);
int command_import_rc(const Invocation *invocation);
