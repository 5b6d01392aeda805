/*
 * Holds a process that is about to die of a fault until its stacks are taken
 * (common/control/trace.h). A zygote installs it once, and its children inherit it.
 *
 * It stands in for the default action, unseen: interpose.c shows it as SIG_DFL, and puts it back
 * when a program asks for SIG_DFL. So a program's own handlers behave as in a direct run.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Does nothing without a supervisor, or under an emulator, where nothing can be traced. */
void crash_handler_install(void);
/* Gives the handler up if a call of its own would fail or be fatal under that profile. */
void crash_handler_heed_profile(const char *seccomp);
/* Any filter from now on is the app's own, and may forbid anything. */
void crash_handler_enter_app(void);

/* For interpose.c. */
bool crash_handler_is_active(void);
/* What to install for SIG_DFL, or NULL for that itself. */
const struct sigaction *crash_handler_for(int number);
bool crash_handler_is(sighandler_t handler);
void crash_handler_heed_filter(void);
/* While one thread is held, another must not give the process a better end than its crash. */
void crash_handler_delay_exit(void);
