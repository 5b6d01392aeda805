/*
 * The host drives the policy with real processes, on one sd-event loop that never blocks. Whatever
 * could block, from exec to fsync, is done by a child.
 *
 * This header is what main() and the bus may use; internal.h has the rest.
 */
#pragma once

#include <systemd/sd-event.h>

#include "supervisor/host/log/history.h"
#include "supervisor/host/store/store.h"
#include "supervisor/host/unit/app.h"
#include "supervisor/host/unit/unit.h"
#include "supervisor/policy/policy.h"

typedef struct Host Host;

typedef struct HostOptions {
    const char *config_path;
    char **overrides;
    const char *runtime_dir;
    const char *state_dir;  /* or NULL */
    const char *cgroup;     /* a directory, "self", "none", or NULL */
    const char *stand_in;   /* or NULL */
    uint64_t log_allowance; /* lines in 30 s that journald takes from the supervisor's unit */
    bool emulate;
    bool record_reboots;
} HostOptions;

typedef struct HostObserver {
    void *userdata;
    void (*unit_added)(Unit *unit, void *userdata);
    void (*unit_changed)(Unit *unit, void *userdata);
    void (*unit_removed)(Unit *unit, void *userdata);
    void (*recorded)(const Record *record, void *userdata);
    void (*property_set)(const char *name, const char *value, void *userdata);
    /* The policy has nothing more to do for now. */
    void (*settled)(void *userdata);
} HostObserver;

int host_new(const HostOptions *options, Config *config, Host **ret, Error *error);
void host_free(Host *host);
DEFINE_AUTO(Host *, host_free)

/* Boots, and returns the status to exit with once everything has stopped. */
int host_run(Host *host, const HostObserver *observer);

/* Carries out what the policy has decided since an event or a request was passed to it. */
void host_settle(Host *host);

typedef struct ReloadReport {
    char **changes; /* as policy_reload_plan() lists them */
    char **warnings;
} ReloadReport;

void reload_report_done(ReloadReport *report);
/* Reads the configuration again. -EBADMSG means that it is bad, and nothing has changed. "ret" may
 * be NULL. */
int host_reload(Host *host, bool dry_run, ReloadReport *ret, Error *error);

Policy *host_policy(const Host *host);
sd_event *host_event(const Host *host);
const char *host_runtime_dir(const Host *host);
const History *host_history(const Host *host);
const CrashStore *host_crashes(const Host *host);
/* What the watchdog device says of the last reset, or NULL. */
const char *host_boot_status(const Host *host);
/* The sequence number of the newest line of output. */
uint64_t host_last_line(const Host *host);
/* NULL unless an app has that pid. */
App *host_find_app(Host *host, pid_t pid);
/* "cgroup", or "process-group" where no cgroup was given to it. */
const char *host_containment(const Host *host);
/* One line, as systemctl status shows it. */
const char *host_status_text(const Host *host);
/* What is wrong with the last resorts, a line each. */
int host_troubles(const Host *host, char ***ret);
uint64_t host_dropped_lines(const Host *host);
/* Positive while the state file is being written; then 0, or what went wrong. */
int host_save_result(const Host *host, Error *error);
