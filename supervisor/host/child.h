/* Processes that the host keeps track of, and how it makes and reaps its own. */
#pragma once

#include "common/error.h"
#include "common/exit-status.h"
#include "common/process.h"

typedef struct Host Host;
typedef struct Tracked Tracked;

typedef void TrackedEnded(Tracked *tracked, ExitStatus status);

/* The first member of whatever it stands for. */
struct Tracked {
    Process process;
    TrackedEnded *ended; /* called once it is untracked */
    Tracked *next;
};

#define TRACKED_NONE ((Tracked){.process = PROCESS_NONE})
#define TRACKED_BUCKETS 1024

typedef struct TrackedTable {
    Tracked *buckets[TRACKED_BUCKETS];
} TrackedTable;

/* Takes over the process's descriptor. */
void track(Host *host, Tracked *tracked, Process process, TrackedEnded *ended);
void untrack(Host *host, Tracked *tracked);
Tracked *tracked_find(Host *host, pid_t pid);
void tracked_end(Host *host, Tracked *tracked, ExitStatus status);

typedef struct Child {
    Process process; /* pid 0 in the child itself */
    int report_fd;   /* a close-on-exec socket between the two */
    bool in_cgroup;
} Child;

/* Forks, straight into the cgroup if one is given and the kernel can. */
int child_fork(int cgroup_fd, Child *ret, Error *error);
/* In the child: sends a report with the field "error", and exits. */
_Noreturn void child_fail(int report_fd, const char *verb, const Error *error);

/* Reaps one child if it has ended, or every one that has. */
void child_reap(Host *host, pid_t pid);
void children_reap(Host *host);
bool is_own_child(pid_t pid);
/* For a TrackedEnded: kills the process group that the child led. */
void child_kill_group(pid_t pid);
