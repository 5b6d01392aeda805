/* What a process's threads are doing, as the kernel sees it. */
#pragma once

#include <sys/types.h>

/* A line for each thread and each frame of its kernel stack. */
int threads_describe(pid_t pid, char ***ret);
