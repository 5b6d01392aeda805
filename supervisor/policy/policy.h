/*
 * The policy decides what runs, what restarts, when, and why. It makes no system call and has no
 * clock: a driver tells it what happened, and carries out the actions that it takes from the queue.
 * The daemon and the simulator are two such drivers.
 *
 * A driver's loop is always the same:
 *
 *   1. policy_set_time(), then report events, as many as are at hand;
 *   2. policy_next_action() until it gives NULL; events may be reported in between;
 *   3. sleep until the next event, or until policy_next_deadline().
 *
 * Decisions are made in step 2, so deaths that are reported together make one cascade, and a ping
 * that is reported together with its deadline counts. An event that makes no sense in a service's
 * state is ignored.
 *
 * Whatever the configuration and the order of events, these hold; test-policy-invariants.c tries
 * them on random ones:
 *
 *  - There are never two instances of a service.
 *  - One death restarts each service at most once, even where the edges form a cycle.
 *  - What a cascade leads to does not depend on which of its members ends first.
 *  - Nothing but an operator starts what an operator has stopped.
 *  - Once faults end, everything comes to rest, and each service runs or has a reason not to.
 *  - A shutdown ends.
 *
 * internal.h says how.
 */
#pragma once

#include "common/exit-status.h"
#include "supervisor/config/model.h"

typedef struct Policy Policy;
typedef struct Service Service; /* keeps its identity across reloads */

/*
 * The usual way round is:
 *
 *   stopped -> waiting -> starting -> running -> stopping -> stopped
 *                            ^           |          |
 *                            |           v          |
 *                            +------ restarting <---+
 */
typedef enum ServiceState {
    STATE_STOPPED,     /* nothing wants it, or it requires a service that is stopped or failed */
    STATE_WAITING,     /* it is wanted, and waits for another service or for a delay */
    STATE_STARTING,    /* it has been spawned, and is not ready */
    STATE_RUNNING,     /* it is ready */
    STATE_STOPPING,    /* its processes are being ended, or await their turn for that */
    STATE_RESTARTING,  /* as waiting, but between two runs */
    STATE_FAILED,      /* its limit has tripped, or it ended badly and is not to be restarted */
    STATE_UNAVAILABLE, /* it cannot be executed at all, or requires a service that cannot */
} ServiceState;

#define N_SERVICE_STATES (STATE_UNAVAILABLE + 1)
extern const char *const service_state_names[N_SERVICE_STATES];

/* What anyone may know about a service. No text is ever NULL. */
typedef struct ServiceStatus {
    const ServiceConfig *config;
    ServiceState state;
    usec_t since;       /* when it entered the state */
    unsigned starts;    /* attempts, whether or not they succeeded */
    unsigned crashes;   /* ends that were its own fault */
    const char *cause;  /* of the latest start: "system_server killed by SIGSEGV -> zygote" */
    const char *reason; /* why it is not running, or "" */
    usec_t next_start;  /* when a delay ends, or USEC_INFINITY */
    bool succeeded;     /* it is a one-shot that has done its job */
    bool held;          /* an operator stopped it */
    bool warm;          /* its latest start is from a zygote's copy */
    bool reloading;     /* it has said RELOADING=1, and not yet READY=1 */
    bool crash_looping; /* it has crashed several times in a row, and not been healthy since */
    bool stranded;      /* it requires something that is not on its way up */
} ServiceStatus;

/* What must survive a restart of the supervisor, and a reboot. */
typedef struct RescueState {
    unsigned level;   /* steps of the ladder taken */
    unsigned reboots; /* requested since the last healthy stretch */
} RescueState;

/* One service in a cascade. */
typedef struct CascadeMember {
    Service *service;
    Service *because_of; /* the member whose edge leads here; NULL for the origin */
    const char *chain;
    bool restarts; /* false if it only stops, because something that it requires does */
} CascadeMember;

/* What the end of a run amounts to. */
typedef enum EndKind {
    END_EXPECTED, /* it was asked to end, or is free to */
    END_DONE,     /* a one-shot has done its job */
    END_CRASHED,
    END_HUNG,
    END_NOT_STARTED,
} EndKind;

typedef enum ActionKind {
    /* Things to do. */
    ACTION_SPAWN,        /* service: answer with policy_spawned() or policy_spawn_failed() */
    ACTION_STOP_COMMAND, /* service: answer with policy_stop_command_done() */
    ACTION_SIGNAL,       /* service, signal: to the main process. It ends a stop-command, too. */
    ACTION_CLEAR,  /* service, signal: the same, to what is left once the main process has ended */
    ACTION_LET_GO, /* service: a unit stays with systemd; answer as if it had ended */
    ACTION_DROP_COPY, /* service: a zygote's copy is of no more use */
    ACTION_PING,      /* service: a zygote; its answer is a policy_pinged() */
    ACTION_PROBE,     /* service: answer with policy_probed(), unless the run ends first */
    ACTION_END_PROBE, /* service: its time is up, and its answer is no longer wanted */
    ACTION_EVIDENCE,  /* service: it may be hanging; record what it is doing */
    ACTION_COMMAND,   /* command, arguments, id: answer with policy_command_done() */
    ACTION_INTERRUPT, /* id, signal: to that command, whose answer is still awaited */
    ACTION_SAVE,      /* policy_rescue_state() or a persist.* property has changed */
    ACTION_REBOOT,    /* service, text (the target, or ""): only once the state has been saved */
    ACTION_EXIT,      /* status: everything has stopped, or the deadline has passed */

    /* Things to know. */
    ACTION_ADDED,      /* service: the first action about it */
    ACTION_REMOVED,    /* service: the last; a reload dropped it, and it has stopped */
    ACTION_STATE,      /* service, state, text (the cause when starting, else the reason) */
    ACTION_REASON,     /* service: it is in the same state, for another reason */
    ACTION_ENDED,      /* service, end, text (how); before any escalation and cascade */
    ACTION_CASCADE,    /* service (the origin), text (what happened to it), members */
    ACTION_ESCALATION, /* service, escalation (never ESCALATE_RESCUE, but its step), text */
    ACTION_PROPERTY,   /* name, text (the value) */
    ACTION_BOOTED,     /* boot is complete */
    ACTION_SHUTDOWN,   /* text (why): everything is about to stop */
    ACTION_WARNING,    /* text, and service unless it is about none */
} ActionKind;

typedef struct Action {
    ActionKind kind;
    Service *service;
    char *text;
    uint64_t id;
    union {
        int signal;
        bool is_forced_kill; /* of a warning */
        int status;
        ServiceState state;
        EscalationKind escalation;
        char *name;
        struct {
            EndKind end;
            bool trips_limit;
        };
        struct {
            CommandVerb command;
            char **arguments;  /* expanded */
            size_t program_at; /* for exec: the index of the program, past any "--" */
            bool prepares;     /* it is of the service's before-start */
        };
        struct {
            CascadeMember *members; /* the origin first, then breadth first */
            size_t n_members;
        };
    };
} Action;

/* Takes a reference. "persistent" holds the persist.* properties that were saved, and may be NULL.
 * Boot begins with the first policy_next_action(). */
int policy_new(Config *config, usec_t now, RescueState rescue, const Properties *persistent,
               Policy **ret);
void policy_free(Policy *policy);
DEFINE_AUTO(Policy *, policy_free)
/* For a driver that runs no real programs. Nothing would ever set the assumed-properties, so a
 * wait_for_prop on one of them sets it itself. */
void policy_pretend_programs(Policy *policy);

/* Time never goes back. */
void policy_set_time(Policy *policy, usec_t now);
/* USEC_INFINITY when only an event can change anything. It may be now: a long run of commands is
 * taken in turns, so that the driver can look after other things in between. */
usec_t policy_next_deadline(const Policy *policy);
/* Valid until the next call. */
const Action *policy_next_action(Policy *policy);

/*
 * A process's life is ACTION_SPAWN, then either policy_spawn_failed() alone, or policy_spawned(),
 * policy_exited() and policy_gone(). When a zygote ends, its driver reports the zygote first and
 * the services that it forked afterwards.
 */

/* The program has been executed, or the target loaded. */
void policy_spawned(Policy *policy, Service *service);
/* Nothing of it is left. "for_good" makes it unavailable; otherwise this counts as a crash. It may
 * also take the place of policy_exited() and policy_gone(), if it turns out that nothing ran. */
void policy_spawn_failed(Policy *policy, Service *service, const char *reason, bool for_good);
/* The main process is about to be reported as a success, and has left others running. */
void policy_left_processes(Policy *policy, Service *service);
/* It is about to be reported as ended, by a fault of its own that the status does not show. */
void policy_faulted(Policy *policy, Service *service, const char *fault);
/* It is about to be reported as ended, because systemd ran out of patience with its stop. */
void policy_was_killed(Policy *policy, Service *service, const char *why);
/* The main process has ended. ACTION_CLEAR follows, unless policy_gone() comes first. */
void policy_exited(Policy *policy, Service *service, ExitStatus status);
/* Nothing of it is left, so it may start again. */
void policy_gone(Policy *policy, Service *service);

/* What a service says, as in sd_notify(3). */
void policy_ready(Policy *policy, Service *service);
void policy_reloading(Policy *policy, Service *service);
void policy_stopping(Policy *policy, Service *service);
void policy_pinged(Policy *policy, Service *service);
void policy_watchdog_triggered(Policy *policy, Service *service);
void policy_watchdog_changed(Policy *policy, Service *service, usec_t timeout);
void policy_timeout_extended(Policy *policy, Service *service, usec_t duration);

/* Answers. "failure" is NULL if all went well. */
void policy_command_done(Policy *policy, uint64_t id, const char *failure);
void policy_stop_command_done(Policy *policy, Service *service, const char *failure);
void policy_probed(Policy *policy, Service *service, const char *failure);
/* Saves a simulator from answering probes that it knows will pass: while "probes_pass" holds, a
 * service that is ready gets no ACTION_PROBE. */
void policy_vouch_for(Policy *policy, Service *service, bool probes_pass);
/* Comes back as an ACTION_WARNING, in its place among the others. */
void policy_warn(Policy *policy, Service *service, const char *text);
/* A zygote with warm-restart has left a copy, or that has died. A warm ACTION_SPAWN that fails is
 * followed by a cold one, and is no crash. */
void policy_copy_made(Policy *policy, Service *service);
void policy_copy_lost(Policy *policy, Service *service);
/* How the cause of a warm start ends. */
#define CAUSE_WARM " (warm start)"
/* The driver itself was not running for a while, so silence in that time proves nothing. */
void policy_resumed(Policy *policy);

/* What an operator asks for. Starting clears a failure. -ESHUTDOWN once shutdown has begun. */
int policy_start(Policy *policy, Service *service, Error *error);
int policy_stop(Policy *policy, Service *service, Error *error);
int policy_restart(Policy *policy, Service *service, Error *error);
/* As policy_start(), for a systemd unit that somebody else has started, or that is no longer
 * unavailable. */
int policy_follow(Policy *policy, Service *service, const char *cause);
/* -EROFS for a second value of ro.*, and for init.svc.*; ctl.* acts and is not stored. */
int policy_set_property(Policy *policy, const char *name, const char *value, Error *error);
/* Stops everything, dependants first, and ends with ACTION_EXIT. A second call skips the grace. */
void policy_shutdown(Policy *policy, int exit_status, const char *why);

/*
 * Lists what policy_reload() would do now, cascades included, one line each: "add", "remove",
 * "start", "stop", "restart" or "update" and a service, "set" and a property, or "reconfigure" and
 * a top-level key. What commands go on to do is not foreseen, apart from the edges of a cascade.
 */
int policy_reload_plan(const Policy *policy, Config *config, char ***ret_changes, Error *error);
/* Takes a reference and applies the difference. A failure changes nothing. */
int policy_reload(Policy *policy, Config *config, Error *error);

const Config *policy_config(const Policy *policy);
/* Of Service: those of the configuration, in its order, then any that are being removed. */
const Vector *policy_services(const Policy *policy);
Service *policy_find_service(const Policy *policy, const char *name);
const Properties *policy_properties(const Policy *policy);
/* The persist.* properties that were set at run time, in this boot or an earlier one. */
const Properties *policy_persistent_properties(const Policy *policy);
RescueState policy_rescue_state(const Policy *policy);
/* The command that the triggers are waiting for, or NULL. */
const Command *policy_awaited_command(const Policy *policy);
bool policy_has_booted(const Policy *policy);
bool policy_is_shutting_down(const Policy *policy);

const char *service_name(const Service *service);
ServiceStatus service_status(const Service *service);
/* A place for the driver's own record of the service. */
void *service_userdata(const Service *service);
void service_set_userdata(Service *service, void *userdata);
