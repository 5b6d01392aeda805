/* Each app has a cgroup, pid_PID, below its zygote's. With a NULL root these do nothing. */
#pragma once

#include <sys/types.h>

/* Makes the calling process's, and moves it there. */
int app_cgroup_enter(const char *root);
/* Kills what is left in it. -EBUSY until that has gone. */
int app_cgroup_remove(const char *root, pid_t pid);
