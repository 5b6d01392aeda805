/* How the host makes and reaps its own children. */
#pragma once

#include "common/error.h"
#include "common/launch/launch.h"
#include "supervisor/host/process/table.h"

typedef struct Child {
    Process process; /* pid 0 in the child itself */
    int report_fd;   /* a close-on-exec socket between the two */
    bool in_cgroup;
} Child;

/* Forks, straight into the cgroup if one is given and the kernel can. The child may
 * use only the launch's descriptors, and must take their numbers from there. */
int child_fork(ProcessTable *table, const Cgroup *cgroup, Launch *launch, Child *ret, Error *error);
/* In the child: sends a report with the field "error", and exits. */
_Noreturn void child_fail(int report_fd, const char *verb, const Error *error);

/* Reaps one child if it has ended, or every one that has. */
void child_reap(ProcessTable *table, pid_t pid);
void children_reap(ProcessTable *table);
bool is_own_child(pid_t pid);
/* For a TrackedEnded: kills the process group that the child led. */
void child_kill_group(pid_t pid);
