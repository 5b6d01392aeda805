/* A unit is the host's side of a service: its processes, sockets and output, run after run. */
#pragma once

#include "supervisor/host/log/lines.h"
#include "supervisor/host/log/output.h"
#include "supervisor/host/notify/socket.h"
#include "supervisor/host/process/cgroups.h"
#include "supervisor/host/process/family.h"
#include "supervisor/host/process/job.h"
#include "supervisor/host/process/kill-feed.h"
#include "supervisor/host/process/oom-watch.h"
#include "supervisor/host/state/runtime-dir.h"
#include "supervisor/host/systemd/connection.h"
#include "supervisor/host/unit/clues.h"
#include "supervisor/host/zygote/copy.h"
#include "supervisor/policy/policy.h"

typedef struct Faults Faults;
typedef struct Unit Unit;
typedef struct App App;

/* For what happens without the policy. */
typedef struct SiteReporter {
    void (*app_started)(App *app, void *userdata);
    void (*app_ended)(App *app, void *userdata);
    /* Of that app of the unit, or with NULL of the unit itself. */
    void (*workers_killed)(Unit *unit, const App *app, uint64_t count, void *userdata);
} SiteReporter;

/* What all units share. The host owns it, and all that it points to. */
typedef struct Site {
    sd_event *event;
    Policy *policy;
    ProcessTable *processes;
    Jobs *jobs;
    Journal *journal;
    Systemd *systemd;
    Faults *faults;
    KillFeed *kills;
    const Cgroups *cgroups;
    const RuntimeDir *runtime;
    const char *stand_in; /* the program that runs in place of every service, or NULL */
    bool emulate;
    const Config *needs_no_tending; /* the configuration, once no unit of it has a tend() */
    void (*changed)(Unit *unit, void *userdata);
    void *userdata;
    const SiteReporter *reporter; /* NULL once the loop is over */
    void *reporter_data;
} Site;

/* How a run comes about. kinds/ has them. */
typedef struct UnitKind {
    /* Goes on with unit_spawned() or unit_spawn_failed(), unless it fails at once. */
    int (*start)(Unit *unit, Error *error);
    /* Carries out ACTION_SIGNAL. */
    void (*signal)(Unit *unit, int number);
    /* Each is answered to the policy. */
    void (*probe)(Unit *unit);
    void (*stop_command)(Unit *unit);

    /* The rest may be NULL. The first two come when the main process has ended. */
    /* Hears what is still on its way about the start. */
    void (*catch_up)(Unit *unit);
    /* Whether this end shows that the program cannot be run at all. */
    bool (*never_ran)(const Unit *unit, ExitStatus status, Error *why);
    /* Carries out ACTION_LET_GO. Without it, the process is killed. */
    void (*let_go)(Unit *unit);
    /* The run has said READY=1. */
    void (*said_ready)(Unit *unit);

    /* For a kind whose processes are somebody else's. */
    /* In place of unit_kill()'s own way. */
    int (*kill)(Unit *unit, int number);
    /* Carries out ACTION_CLEAR, and goes on with unit_cleared(). */
    void (*clear)(Unit *unit, int number);
    /* In a helper's child: takes on the service's user, environment and directory. */
    int (*become)(const Unit *unit, ProfileUse use, Error *error);
    /* Whenever the policy has settled, even between runs. Returns whether it gave it news. */
    bool (*tend)(Unit *unit);
    /* Frees Unit.kept. */
    void (*forget)(Unit *unit);
} UnitKind;

/* The ids of a unit's jobs. */
enum {
    HELPER_PROBE,
    HELPER_STOP_COMMAND,
};

typedef enum Stage {
    STAGE_IDLE,
    STAGE_SPAWNING, /* until the child, or its zygote, says how the start went */
    STAGE_RUNNING,
    STAGE_CLEARING, /* the main process has ended, and what it left is being ended */
} Stage;

/* What a run has said over sd_notify(), apart from what the policy keeps. */
typedef struct Notified {
    bool is_ready;
    int error_number;
    NotifyAccess access;
    bool warned_of_stranger;
    bool warned_of_fd_store;
} Notified;

/* What is known of a run, from its before-start until the next one's. */
typedef struct LatestRun {
    usec_t started_at;
    uint64_t lines_after; /* its output has higher sequence numbers */
    pid_t pid;
    bool has_hung;
    bool has_status;
    ExitStatus status;
    usec_t judged_at; /* when the policy told of its end */
    uint64_t crash;   /* the id of its record, or 0 */
    bool is_unrecorded;
} LatestRun;

/* Points to a crash record. Unlike the record itself, any user may read this. */
typedef struct CrashLink {
    uint64_t id; /* 0 is none */
    char *reason;
} CrashLink;

struct Unit {
    Tracked main;
    const Site *site;
    Service *service;

    /* These last across restarts. */
    ServiceState state; /* as last reported */
    LIST_ENTRY(Unit) in_tally;
    BoundSocket *sockets;
    size_t n_sockets;
    uint64_t sockets_digest;
    ServiceLog log;
    char *status_text; /* what it last said in STATUS=, escaped */
    bool emulated;
    ZygoteCopy *copy;       /* or NULL */
    const UnitKind *keeper; /* the kind that has data in "kept", or NULL */
    void *kept;
    LatestRun latest;
    Clues clues;        /* of the latest run */
    bool has_succeeded; /* its last run to end was a one-shot's job, well done */
    bool is_done;       /* ... and no other has begun */
    CrashLink last_crash;
    CrashLink last_app_crash;

    /* These belong to one run. */
    const UnitKind *kind;
    Stage stage;
    Family family;
    uid_t uid;
    Cgroup cgroup;
    OomWatch oom;
    Output output;
    sd_event_source *report;     /* from the child, until it has executed */
    sd_event_source *main_watch; /* for a main process that is not the supervisor's child */
    NotifySocket notify;
    Notified notified;
    char *spawn_failure; /* told to the policy once nothing is left */
    bool failed_for_good;
    char **evidence;
    char **hang_threads; /* the evidence, once it has turned out to hang */
    Trace *hang_trace;   /* SIGABRT waits for it */
    ZygoteLink *zygote;  /* if it is one */
    Unit *forked_by;
    Vector apps;           /* of App: those that it has forked */
    Vector requested_apps; /* those that it has asked for */
};

static inline const char *unit_name(const Unit *unit) {
    return service_name(unit->service);
}

static inline const ServiceConfig *unit_config(const Unit *unit) {
    return service_status(unit->service).config;
}

static inline bool unit_is_running(const Unit *unit) {
    return unit->stage == STAGE_SPAWNING || unit->stage == STAGE_RUNNING;
}

/* The one whose current run has this mark, or NULL. */
static inline Unit *unit_by_mark(const Site *site, Mark mark) {
    const Family *family = family_by_mark(site->processes, mark);
    return family ? family->owner : NULL;
}

/* Of the zygote that it is or is forked from, or 0. */
static inline unsigned unit_abi_bits(const Unit *unit) {
    const ServiceConfig *config = unit_config(unit);
    const ZygoteConfig *zygote = config->forked_by ? config->forked_by->zygote : config->zygote;
    return zygote ? zygote->abi->bits : 0;
}

static inline LineFilter unit_lines_of_run(const Unit *unit) {
    return (LineFilter){unit->latest.lines_after, .only_own = true};
}

/* For journal_print(). The unit, the identifier and the cause may each be NULL. */
static inline JournalEntry entry_about(const Unit *unit, int priority, const char *message_id,
                                       const char *cause) {
    JournalEntry entry = {priority, .cause = cause, .message_id = message_id};

    if (unit) {
        entry.pid = unit->main.process.pid;
        entry.service = unit_name(unit);
        entry.abi = unit_abi_bits(unit);
        entry.crash = unit->latest.crash;
    }
    return entry;
}

/* It becomes the service's userdata. */
int unit_new(const Site *site, Service *service);
void unit_free(Unit *unit);
void unit_close_sockets(Unit *unit);
void unit_announce(Unit *unit);

/* What the policy asks for. */
/* Forgets the last run. It comes before the before-start. */
void unit_begin_run(Unit *unit);
void unit_start(Unit *unit, const UnitKind *kind);
void unit_signal(Unit *unit, int number);
void unit_clear(Unit *unit, int number);
void unit_let_go(Unit *unit);
/* To the main process, behind the policy's back. -ESRCH if there is none. */
int unit_kill(Unit *unit, int number);

/* For kinds. */
void unit_adopt_main(Unit *unit, Process process);
/* A main process that is only shown: it is neither watched nor signalled. 0 is none. */
void unit_show_main(Unit *unit, pid_t pid);
void unit_spawned(Unit *unit);
void unit_spawn_failed(Unit *unit, const char *reason, bool for_good);
void unit_ended(Unit *unit, ExitStatus status);
/* Nothing is left of the run. */
void unit_cleared(Unit *unit);
void unit_pinged(Unit *unit);
/* The usual UnitKind.signal. */
void unit_signal_main(Unit *unit, int number);
