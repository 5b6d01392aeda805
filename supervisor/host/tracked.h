/* The processes whose end the host waits for, by pid: services, apps and jobs. */
#pragma once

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
