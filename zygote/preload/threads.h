/*
 * A thread that runs while the zygote forks is missing in the child, and its locks stay locked.
 * Libraries may stop theirs in a fork handler, so threads are counted inside fork() itself, after
 * every other handler.
 */
#pragma once

#include "common/error.h"

/* Call before loading anything: the threads of that moment, an emulator's, are not held against
 * anyone, and the handler that is registered first runs last. */
int threads_watch(Error *error);
bool threads_are_running(void);

/* fork(). *ret_lost says, on both sides, whether a thread was running. */
pid_t threads_checked_fork(bool *ret_lost);
