/* Each command returns the status to exit with. main.c has their names and usage. */
#pragma once

#include "zygotectl/cli.h"

int command_status(const Invocation *invocation);
int command_start(const Invocation *invocation);
int command_stop(const Invocation *invocation);
int command_restart(const Invocation *invocation);
int command_kill(const Invocation *invocation);
int command_reload(const Invocation *invocation);
int command_wait(const Invocation *invocation);
int command_events(const Invocation *invocation);
int command_logs(const Invocation *invocation);
int command_crashes(const Invocation *invocation);
int command_ps(const Invocation *invocation);
int command_getprop(const Invocation *invocation);
int command_setprop(const Invocation *invocation);
int command_check(const Invocation *invocation);
int command_doctor(const Invocation *invocation);
int command_explain(const Invocation *invocation);
int command_graph(const Invocation *invocation);
int command_test(const Invocation *invocation);
int command_timeline(const Invocation *invocation);
int command_stand_in(const Invocation *invocation);
int command_run(const Invocation *invocation);
int command_import_rc(const Invocation *invocation);
