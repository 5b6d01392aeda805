/* What a process's threads are doing, as the kernel sees it. */
#pragma once

#include <sys/types.h>

#include "common/strv.h"

/* A line for each thread and each frame of its kernel stack. */
void threads_describe(pid_t pid, StrvBuilder *lines);
