/* The processes whose end the host waits for, by pid, and the families that they belong to. */
#pragma once

#include <sys/queue.h>
#include <systemd/sd-event.h>

#include "common/exit-status.h"
#include "common/launch/mark.h"
#include "common/launch/profile.h"
#include "common/process.h"
#include "common/usec.h"
#include "supervisor/host/process/cgroups.h"
#include "supervisor/host/process/hatch.h"

typedef struct Tracked Tracked;
typedef struct Family Family;

typedef void TrackedEnded(Tracked *tracked, ExitStatus status);

/* A service's main process, an app or a job. It is the first member of whatever it stands for. */
struct Tracked {
    Process process;
    Family *family;      /* of its descendants */
    TrackedEnded *ended; /* called once it is untracked */
    Tracked *next;
};

#define TRACKED_NONE ((Tracked){.process = PROCESS_NONE})
#define TRACKED_BUCKETS 1024

typedef struct FamilyHooks FamilyHooks;

/* Every process of one run of a service, or of one job. See family.h. */
struct Family {
    struct ProcessTable *table; /* NULL unless it has begun */
    void *owner;                /* the service's; NULL for a job */
    Mark mark;
    uint64_t began;       /* in ticks */
    pid_t session;        /* of its first process */
    const Cgroup *cgroup; /* or NULL */
    bool is_solitary;     /* its one process starts no other */

    const FamilyHooks *clearing; /* NULL until it is being cleared */
    int signal_due;              /* 0 once it has been sent, but SIGKILL stays due */
    bool has_strays;
    LIST_ENTRY(Family) in_table;
    TAILQ_ENTRY(Family) in_clearing;
};

typedef struct ProcessTable {
    sd_event *event;
    DIR *proc; /* open from the start, so that clearing up needs no new descriptor for it */
    Hatches hatches;
    ResourceLimit inherited_nofile;
    uint32_t nonce; /* the high half of every mark */
    uint32_t last_serial;
    bool adopts_strangers; /* it is pid 1, or was started with children: a shell's, say */
    int record_fd;         /* for predecessor.c */
    Tracked *buckets[TRACKED_BUCKETS];
    LIST_HEAD(, Family) families;

    /* For family.c. */
    TAILQ_HEAD(, Family) clearing;
    bool recheck_due;
    bool sweep_due; /* there may be strays among the supervisor's children */
    usec_t recheck_interval;
    sd_event_source *recheck_timer;
} ProcessTable;

/* Neither a limit that a person would set, nor "unlimited". */
static inline bool nonce_is_plausible(uint32_t nonce) {
    return nonce >> 30 == 1;
}

/* Makes the supervisor a subreaper, with as many descriptors as it may have. */
int process_table_open(ProcessTable *table, sd_event *event, Error *error);
void process_table_close(ProcessTable *table);

/* Takes over the process's descriptor. */
void track(Family *family, Tracked *tracked, Process process, TrackedEnded *ended);
void untrack(ProcessTable *table, Tracked *tracked);
Tracked *tracked_find(ProcessTable *table, pid_t pid);
void tracked_end(ProcessTable *table, Tracked *tracked, ExitStatus status);

Family *family_by_mark(const ProcessTable *table, Mark mark);
