/*
 * Counts the OOM killer's victims in a cgroup. The kernel does not say who they were, so a process
 * that is seen to die of SIGKILL claims one, and those that nobody claims were workers.
 */
#pragma once

#include <systemd/sd-event.h>

#include "common/exit-status.h"
#include "common/process.h"
#include "common/usec.h"
#include "supervisor/host/process/cgroups.h"

typedef struct OomHooks {
    /* Whether a process that could claim one is still on its way out. */
    bool (*awaits_claim)(void *owner, usec_t waited);
    /* The last chance for oom_watch_take(). */
    void (*settle)(void *owner);
} OomHooks;

/* All zeroes is closed. */
typedef struct OomWatch {
    const OomHooks *hooks;
    void *owner;
    sd_event_source *events;
    sd_event_source *grace;
    usec_t grace_began;
    uint64_t n_kills;
    uint64_t n_explained;
} OomWatch;

/* Stays closed where the cgroup has no memory controller. */
void oom_watch_open(OomWatch *watch, sd_event *event, const Cgroup *cgroup, const OomHooks *hooks,
                    void *owner);
/* Has those settled that are still unclaimed. */
void oom_watch_close(OomWatch *watch);
/* Whether a process that has just ended like this did so for lack of memory. */
bool oom_watch_claim(OomWatch *watch, ExitStatus status);
uint64_t oom_watch_unclaimed(OomWatch *watch);
/* Claims up to so many, and returns how many there were. */
uint64_t oom_watch_take(OomWatch *watch, uint64_t at_most);

/* It has been sent SIGKILL, or has exited. Freeing much memory takes time. */
bool process_is_doomed(const Process *process);
