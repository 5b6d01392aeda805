/*
 * The top of the host, which owns the parts in the folders below and joins them to the policy.
 * Those parts know nothing of it: they report upward by callback or return value.
 *
 * A crash and the restart go through the host in this order:
 *
 *   process/child.c        reaps the process; for a forked-by service, zygote/link.c hears of it
 *   unit/unit.c            reads its last words, and tells the policy
 *   process/family.c       ends what it left
 *   dispatch.c             takes the policy's actions, and hands each to its part
 *   kinds/                 gathers the next start into a Launch, and forks or asks the zygote
 *   unit/notifications.c   hears that it is ready
 *
 * report.c puts each step into words, for the journal, the history and the status line, and
 * post-mortem.c gathers them into a crash record, which store/ keeps.
 */
#pragma once

#include "supervisor/host/base/watch.h"
#include "supervisor/host/host.h"
#include "supervisor/host/notify/upward.h"
#include "supervisor/host/notify/watchdog-device.h"
#include "supervisor/host/state/saver.h"
#include "supervisor/host/unit/faults.h"

typedef void CommandRunner(Host *host, const Action *action);

typedef struct Reboot {
    char *target; /* NULL unless one is due, and has not been accepted */
    bool is_asking;
    unsigned n_tries;
    bool is_refused;
    Error refusal;
    sd_event_source *retry;
} Reboot;

/* So that the status line costs the same among any number of services. */
typedef struct Tally {
    size_t count;
    LIST_HEAD(, Unit) units;
} Tally;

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
    CommandRunner *run_command;
    Reboot reboot;
    char *shutdown_reason;
    Tally in_state[N_SERVICE_STATES]; /* without those that are done */
    Tally done;

    ProcessTable processes;
    Jobs jobs;
    Cgroups cgroups;
    RuntimeDir runtime;
    Saver saver;
    CrashStore crashes;
    Journal journal;
    History history;
    Upward upward;
    WatchdogDevice watchdog_device;
    Systemd systemd;
    Faults faults;
    KillFeed kills;
    Site site;
};

/* report.c */
/* Logs what the policy announces, and adds it to the history. */
void report_action(Host *host, const Action *action);
void report_record(Host *host, const char *kind, const Service *service, const char *text);
/* The same in two steps, for a caller that has more to say. */
Record report_begin(const Host *host, const char *kind, const Service *service, const char *text);
void report_remember(Host *host, Record record);
void report_status(Host *host);
const char *report_escalation_name(EscalationKind kind);

/* report-apps.c */
extern const SiteReporter report_apps_and_workers;

/* post-mortem.c */
/* Before report_action(), which points to the record. */
void post_mortem_act(Host *host, const Action *action);
/* Each returns the record's id, or 0 if it gets none. */
uint64_t post_mortem_of_app(Host *host, const App *app, const char *kind, const char *reason);
uint64_t post_mortem_of_apps_workers(Host *host, const App *app, const char *reason);
uint64_t post_mortem_of_workers(Host *host, Unit *unit, const char *reason);

/* commands.c */
CommandRunner command_start;
/* Among stand-ins, nothing may touch the machine. */
CommandRunner command_only_record;

/* reload.c */
/* Tells the parts what the policy's configuration has for them. */
void host_follow_config(Host *host);

/* reboot.c */
void reboot_once_saved(Host *host, const char *target);
/* For Saver.settled and CrashStore.settled. */
void reboot_if_due(void *userdata);
void reboot_done(Reboot *reboot);
