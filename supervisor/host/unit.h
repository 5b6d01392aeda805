/* A unit is the host's side of a service: its processes, sockets and output. */
#pragma once

#include "common/launch/mark.h"
#include "supervisor/host/child.h"
#include "supervisor/host/output.h"
#include "supervisor/host/sockets.h"
#include "supervisor/host/tail.h"
#include "supervisor/host/zygote-link.h"
#include "supervisor/policy/policy.h"

typedef enum Stage {
    STAGE_IDLE,
    STAGE_SPAWNING, /* until the child, or its zygote, says how the start went */
    STAGE_RUNNING,
    STAGE_CLEARING, /* the main process has ended, and what it left is being killed */
} Stage;

struct Unit {
    Tracked main;
    Host *host;
    Service *service;

    /* These last across restarts. */
    ServiceState state; /* as last reported */
    BoundSocket *sockets;
    size_t n_sockets;
    uint64_t sockets_digest;
    Tail tail;
    uint64_t n_lines_dropped;
    char *status_text; /* what it last said in STATUS=, escaped */
    bool emulated;

    /* These belong to one run. */
    Stage stage;
    Mark mark;
    uid_t uid;
    int cgroup_fd;
    Output output;
    sd_event_source *report;     /* from the child, until it has executed */
    sd_event_source *main_watch; /* for a main process that is not the supervisor's child */
    BoundSocket notify;
    sd_event_source *notify_source;
    bool warned_of_stranger;
    char *spawn_failure; /* told to the policy once nothing is left */
    bool failed_for_good;
    bool has_strays;
    char **evidence;
    ZygoteLink *zygote; /* if it is one */
    Unit *forked_by;
    Vector requested_apps;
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

/* Of the zygote that it is or is forked from, or 0. */
unsigned unit_abi_bits(const Unit *unit);
/* To the main process, behind the policy's back. -ESRCH if there is none. */
int unit_kill(Unit *unit, int number);
