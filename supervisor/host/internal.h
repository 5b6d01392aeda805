/*
 * The host's insides, and what its files offer each other.
 *
 * A crash and the restart go through them in this order:
 *
 *   child.c        reaps the process; for a forked-by service, zygote-link.c hears of it
 *   unit.c         reads its last words, and tells the policy
 *   leftovers.c    kills what it left, until the unit is cleared
 *   host.c         takes the policy's actions, and dispatch.c hands each to its file
 *   plan.c         gathers the next start into a Launch
 *   spawn.c        forks, or asks the zygote, and learns how far the child got
 *   notify.c       hears that it is ready
 *
 * report.c puts each step into words, for the journal, the history and the status line.
 */
#pragma once

#include "common/launch/launch.h"
#include "supervisor/host/host.h"
#include "supervisor/host/journal.h"
#include "supervisor/host/upward.h"
#include "supervisor/host/watch.h"

typedef struct RuntimeDir {
    char *path;
    char *socket_dir;
    char *notify_dir;
    int lock_fd;
} RuntimeDir;

typedef struct Cgroups {
    int root_fd; /* -1 if there are none to use */
    char *path;
} Cgroups;

typedef struct Leftovers {
    Vector units; /* those in STAGE_CLEARING */
    bool due;
    bool sweep; /* there may be strays among the supervisor's children */
    usec_t interval;
    sd_event_source *timer;
} Leftovers;

typedef struct Saver {
    char *directory;
    char *path;
    bool must_not_overwrite;
    sd_event_source *retry;
    bool writing;
    bool changed_since; /* the writer has an old picture */
    int result;
    Error error;
    char *reboot_target; /* a reboot waits for the save */
} Saver;

struct Host {
    const HostOptions *options;
    uint64_t startup_digest; /* of the configuration that it was set up with */
    const HostObserver *observer;
    sd_event *event;
    Policy *policy;
    usec_t now; /* when the current event was picked up */
    usec_t started_at;
    sd_event_source *policy_timer;
    int exit_status; /* negative until the policy says so */
    usec_t exit_deadline;

    uint32_t nonce; /* the high half of every mark */
    uint32_t last_serial;
    DIR *proc; /* open from the start, so that clearing up needs no new descriptor for it */
    ResourceLimit inherited_nofile;
    TrackedTable tracked;
    Vector jobs;

    RuntimeDir runtime;
    Cgroups cgroups;
    Leftovers leftovers;
    Saver saver;
    Journal journal;
    uint64_t n_lines_dropped;
    History history;
    Upward upward;
    size_t n_in_state[N_SERVICE_STATES];
};

static inline Mark host_new_mark(Host *host) {
    return mark_make(host->nonce, ++host->last_serial);
}

/* dispatch.c */
void dispatch_action(Host *host, const Action *action);

/* report.c. The identifiers are listed in zygote-supervisor(8). */
#define MESSAGE_STARTED "5b0c6f1e8a7d4c0f9e3b2a41d6c78e10"
#define MESSAGE_STOPPED "0d94e7a35c1b4f6e8b27c9f04a5d3e61"
#define MESSAGE_FAILED "c7a1f3d9024e4b58a6e51d8b7f90c2a4"
#define MESSAGE_CASCADE "3e8b5a60f7c24d19b4d0a9e62c17f583"
#define MESSAGE_HANG "96f2c4b81d0a47e3851c7e3fb0d9a625"
#define MESSAGE_ESCALATION "e41d09c7b6a3425f9a8e60d5f2b3c718"
#define MESSAGE_BOOTED "72b6e0f4a9d8413cbf05c18e4d6a9b37"

/* The unit, the identifier and the cause may each be NULL. */
void report_about(Host *host, const Unit *unit, int priority, const char *message_id,
                  const char *cause, const char *format, ...) PRINTF(6, 7);
/* Logs what the policy announces, and adds it to the history. */
void report_action(Host *host, const Action *action);
void report_record(Host *host, const char *kind, const Service *service, const char *text);
void report_status(Host *host);

/* runtime-dir.c */
int runtime_dir_open(Host *host, Error *error);
void runtime_dir_close(RuntimeDir *runtime);
void runtime_dir_list_zygotes(Host *host);

/* cgroups.c */
int cgroups_open(Cgroups *cgroups, const char *named, Error *error);
void cgroups_close(Cgroups *cgroups);
int cgroups_prepare(Unit *unit, Error *error);
void cgroups_release(Unit *unit);
char *cgroups_path_of(const Unit *unit);

/* leftovers.c */
int leftovers_reserve(Host *host);
/* Ends in unit_cleared(). */
void leftovers_clear(Unit *unit);
void leftovers_recheck(Host *host);
void leftovers_sweep_soon(Host *host);
bool leftovers_step(Host *host);
void leftovers_done(Host *host);

/* unit.c */
int unit_new(Host *host, Service *service);
void unit_free(Unit *unit);
Unit *unit_by_mark(Host *host, Mark mark);
void unit_adopt_main(Unit *unit, Process process);
void unit_spawned(Unit *unit);
void unit_spawn_failed(Unit *unit, const char *reason, bool for_good);
void unit_pinged(Unit *unit);
void unit_signal(Unit *unit, int number);
void unit_cleared(Unit *unit);
void unit_close_sockets(Unit *unit);
void unit_add_to_tail(Unit *unit, pid_t pid, const char *text);
void unit_announce(Unit *unit);

/* spawn.c */
void unit_spawn(Unit *unit);
void unit_read_report(Unit *unit);

/* zygote-program.c */
int zygote_command_line(const ZygoteConfig *zygote, char ***ret, Error *error);
/* In the child. Each returns only if it fails. */
int zygote_execute(const ZygoteConfig *zygote, char **argv, Error *error);
int zygote_execute_emulated(const ZygoteConfig *zygote, char **argv, Error *error);
bool zygote_never_ran(const Unit *unit, ExitStatus status, Error *why);

/* notify.c */
int notify_open(Unit *unit, Error *error);
void notify_listen(Unit *unit);
void notify_drain(Unit *unit);
void notify_close(Unit *unit);

/* evidence.c */
void evidence_collect(Unit *unit);
void evidence_report(Unit *unit);

/* job.c. A job is a child that does one thing that might block. */
typedef struct JobRequest {
    const char *name; /* in front of its output */
    /* Runs in the child, on its copy of the host. */
    int (*work)(Host *host, const void *argument, Error *error);
    const void *argument;
    usec_t timeout;
    /* Always called, perhaps at once. "failure" is NULL if all went well. */
    void (*done)(Host *host, uint64_t id, const char *failure);
    uint64_t id;
} JobRequest;

void job_start(Host *host, const JobRequest *request);
bool job_has_mark(const Host *host, Mark mark);
void jobs_done(Host *host);

/* commands.c */
void command_start(Host *host, const Action *action);

/* saver.c */
int saver_open(Host *host, const Config *config, RescueState *ret_rescue, Properties *properties,
               Error *error);
void saver_save(Host *host);
void saver_save_then_reboot(Host *host, const char *target);
void saver_done(Saver *saver);

/* reboot.c */
void reboot_request(Host *host, const char *target);
