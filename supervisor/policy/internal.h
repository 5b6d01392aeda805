/*
 * The policy's insides.
 *
 * What a service is doing (Phase) is kept apart from what it should be doing (Wish). Events only
 * change those two and mark the service as due. service_step() later compares them and acts, one
 * service at a time and from a queue, so nothing recurses and a batch of events is judged as a
 * whole.
 *
 * Three invariants carry the rest:
 *  - A service starts only in PHASE_DOWN, so there are never two of it.
 *  - A doomed process is in a takedown, and its end is expected: no crash, and no further cascade.
 *  - No member of a takedown starts until every member is down. So each restarts at most once, and
 *    a cycle of edges ends.
 *
 * A crash goes through the files in this order:
 *
 *   service.c      policy_exited() decides whether the service comes back
 *   limiter.c      counts the crash and sets the delay; escalation.c acts if a limit trips
 *   cascade.c      finds all that goes down with it
 *   takedown.c     dooms them; stop-order.c gives each its turn, and ending.c sends the signals
 *   scripts.c      runs the origin's on-restart commands at once, and the others' when all are down
 *   start.c        spawns each again, once the takedown is over and nothing else is in the way
 *
 * status.c derives the public state after each change, and step() in policy.c is the main loop.
 */
#pragma once

#include "supervisor/policy/policy.h"

/*
 * Only service_try_start() leaves PHASE_DOWN. Every other change is an event from the driver, and a
 * dash is one that is ignored:
 *
 *                spawned     spawn_failed   ready    exited   gone
 *   DOWN         -           -              -        -        -
 *   PREPARING**  -           -              -        -        -
 *   SPAWNING     STARTING*   DOWN           -        EXITED   -
 *   STARTING     -           DOWN           READY*   EXITED   -
 *   READY        -           -              -        EXITED   -
 *   EXITED       -           -              -        -        DOWN
 *
 * (*) "ready: started" goes straight on to READY, and "ready: exited" never gets there.
 * (**) The end of before-start leads to SPAWNING, or back to DOWN.
 */
typedef enum Phase {
    PHASE_DOWN,
    PHASE_PREPARING, /* its before-start commands run */
    PHASE_SPAWNING,  /* the driver has not answered yet */
    PHASE_STARTING,  /* it runs, and is not ready */
    PHASE_READY,
    PHASE_EXITED, /* the main process has ended; others may be left */
} Phase;

/* A restart leaves the wish alone: the process ends, and a service that is wanted starts again. */
typedef enum Wish {
    WISH_DOWN,
    WISH_UP,
    /* Only an operator, or a reload that changes the service, undoes these two. */
    WISH_GIVEN_UP,    /* its crash limit has tripped */
    WISH_UNAVAILABLE, /* a spawn has failed for good */
} Wish;

/* How far the ending of a process has got, in order. */
typedef enum Ending {
    ENDING_NONE,
    ENDING_COMMAND,   /* its stop-command runs, for at most its stop-timeout */
    ENDING_ASKED,     /* it has had a signal, or said STOPPING=1, and has its stop-timeout */
    ENDING_KILLED,    /* it has had SIGKILL */
    ENDING_ABANDONED, /* it outlived SIGKILL, and nobody waits for it any longer */
} Ending;

/* Services that go down together, and of which none starts until all are down. It lives inside its
 * first member. */
typedef struct Takedown {
    Service *awaited; /* members before this one are down */
    Service *first;
} Takedown;

/* What the limiter remembers. */
typedef struct CrashHistory {
    unsigned total;
    unsigned streak;   /* since the last healthy run; sets the delay */
    usec_t not_before; /* the end of that delay */

    /* These count towards the limit, and start afresh when it trips. */
    unsigned consecutive;
    unsigned during_boot;
    usec_t *times; /* of the latest crashes, oldest first, at most limit.crashes of them */
    size_t n_times;
    size_t capacity;
} CrashHistory;

typedef struct Watchdog {
    usec_t timeout;
    usec_t last_ping;
    usec_t extended_to;  /* it does not expire before this */
    bool pinged_zygote;  /* since the last ping */
    bool evidence_taken; /* likewise */
} Watchdog;

typedef struct Probing {
    usec_t next_at;  /* only until it is ready; from then on, "every" after began_at */
    usec_t began_at; /* of the latest */
    usec_t passed_at;
    bool awaited;
    bool vouched_for;    /* see policy_vouch_for() */
    unsigned n_failures; /* in a row */
    char *failure;       /* the last of those */
} Probing;

typedef struct Script Script;

/* All that is forgotten when a process is gone. */
typedef struct Run {
    usec_t ready_at;
    usec_t start_deadline;
    usec_t run_extended_to;
    Script *preparation; /* its before-start, while that runs */
    char *not_prepared;  /* why that failed */
    Watchdog watchdog;
    Probing probing;
    unsigned n_excuses; /* deadlines waived in a row because the driver was late */
    usec_t hung_since;  /* its last sign of life, once it is taken to hang; else infinity */
    bool reloading;
    bool on_trial;       /* a reload has given it a requirement that is not up yet */
    bool left_processes; /* when its main process succeeded */
    char *fault;         /* why it is being killed, if that is its own doing */

    bool doomed; /* a takedown has claimed it */
    Ending ending;
    usec_t ending_since;
    usec_t ending_deadline;
    bool command_is_over;   /* its stop-command has answered */
    bool leftovers_are_due; /* they have had no signal yet */
} Run;

/* For a zygote with warm-restart. */
typedef struct Warmth {
    bool has_copy;
    const char *objection; /* why the next start must be cold, or NULL */
    bool is_warm;          /* of the latest start */
    usec_t deadline;       /* for the copy's answer */
} Warmth;

struct Service {
    Policy *policy;
    Config *owner; /* keeps "config" alive, even once a reload has removed the service */
    const ServiceConfig *config;
    void *userdata;

    Phase phase;
    Run run;
    Wish wish;
    bool held;            /* by an operator's stop */
    bool disabled;        /* class_start passes it over */
    bool wanted_by_class; /* ... and did, so that "enable" starts it */
    bool urgent;          /* an operator's start skips the period */
    bool removed;         /* by a reload; it is forgotten once it is down */
    bool completed;       /* a one-shot whose last run succeeded */
    bool ended_badly;     /* its last run failed, and it is not to be restarted */
    bool restarting;      /* it is down between two runs */
    bool holds_boot;      /* boot is not complete while it is coming */

    unsigned starts;
    usec_t started_at;
    CrashHistory crashes;
    Warmth warmth;
    char *cause;      /* of its latest start */
    char *next_cause; /* of the one that is to come */
    char *last_end;   /* how its last run ended, or why it is being stopped */

    /* What keeps it from starting. */
    Service *blocker;        /* the service that it waits for, or NULL */
    size_t blocker_index;    /* in config->after */
    bool may_be_stranded;    /* something that it comes after has been lost since it last looked */
    bool stranded;           /* the blocker is a requirement, and is not on its way up */
    unsigned n_scripts;      /* of its on-restart and its escalation, while they run */
    usec_t scripts_deadline; /* when it stops waiting for those */

    Takedown *takedown; /* or NULL */
    Service *takedown_next;
    Takedown takedown_storage; /* used if it is the first member */
    uint64_t on_restart_turn;  /* its place among those whose on-restart is owed, or 0 */

    /* For stop-order.c. */
    bool is_in_the_way;
    size_t n_followers_in_the_way;
    Service *order_next;

    /* The depth of the trigger that last acted on it, so that a loop through it is seen. */
    unsigned depth;
    usec_t depth_at;

    /* As last published. */
    ServiceState state;
    usec_t since;
    char *reason;

    /* For the scheduler, and for walks over the graph. */
    bool due;
    Service *due_next;
    usec_t deadline;
    size_t heap_index;
    uint64_t visited; /* equals Policy.visit if the current walk has seen it */
};

/* The services of one configuration, and the look-ups derived from it. */
typedef struct Roster {
    Vector services;    /* of Service; ServiceConfig.index finds one; removed ones come last */
    Vector *followers;  /* by index: the services that have this one in "after" */
    Vector *dependants; /* by index: those that require it */
    size_t n_configured;
    Map triggers_by_event; /* of Vector of Trigger */
    Map triggers_by_property;
} Roster;

typedef struct Event Event;

typedef struct Triggers {
    Event *first;
    Event *last;
    size_t n_events;
    bool watch_properties; /* off in early boot, as on Android */
    Vector muted;          /* of Trigger: caught in a loop, until the queue is next idle */
} Triggers;

typedef struct Scripts {
    Vector queued;     /* of triggers: one after another */
    Vector concurrent; /* of on-restart and escalations: each by itself */
    unsigned budget;   /* commands left in this turn */
    uint64_t last_id;
    unsigned depth;         /* of the command that is being carried out, or 0 */
    const Trigger *trigger; /* its trigger, or NULL */
    Service *on_restart_of; /* the service whose on-restart it is in, or NULL */
} Scripts;

typedef struct ActionQueue {
    Action *items;
    size_t capacity;
    size_t count;
    size_t next;
    Action current;
} ActionQueue;

typedef struct Shutdown {
    bool begun;
    const char *forced; /* why it has no more patience, or NULL */
    bool finished;
    int exit_status;
    usec_t deadline;
} Shutdown;

struct Policy {
    Config *config;
    Roster roster;
    usec_t now;
    ActionQueue actions;

    Service *due_first;
    Service *due_last;
    Vector heap; /* of Service, by deadline */
    /* These have room for every service, so that a death needs no allocation to be dealt with. */
    Vector gathered;        /* a takedown in the making, or the queue of a walk; otherwise empty */
    CascadeMember *members; /* a cascade in the making */
    size_t members_capacity;
    uint64_t visit;
    uint64_t last_on_restart_turn;

    Properties properties;
    Properties persistent;
    Triggers triggers;
    Scripts scripts;
    Vector started_classes; /* of strings, owned */

    bool programs_are_pretended;
    bool autostarted; /* boot has started the services that no trigger governs */
    bool booted;
    size_t n_holding_boot;
    size_t n_alive; /* services that are not in PHASE_DOWN */
    RescueState rescue;
    usec_t rescue_reset_at;
    Shutdown shutdown;
};

static inline bool service_has_process(const Service *service) {
    return service->phase != PHASE_DOWN && service->phase != PHASE_EXITED;
}

/* It has a process that no takedown has claimed yet. */
static inline bool service_is_unclaimed(const Service *service) {
    return service_has_process(service) && !service->run.doomed;
}

/* Nobody need wait for it any longer. */
static inline bool service_is_down(const Service *service) {
    return service->phase == PHASE_DOWN || service->run.ending == ENDING_ABANDONED;
}

/* It has a process, and nothing has begun to end that. */
static inline bool service_is_undisturbed(const Service *service) {
    return service_is_unclaimed(service) && service->run.ending == ENDING_NONE;
}

static inline Service *service_of(const Policy *policy, const ServiceConfig *config) {
    return policy->roster.services.items[config->index];
}

/*
 * Below, each ..._step() that returns a bool does one piece of work and says whether it found any.
 * Text called "cause" or "why" is for people, and is copied.
 */

/* actions.c. The queue owns what an action points to, and always has room for one step's worth. */
int actions_reserve(Policy *policy, size_t extra);
void action_push(Policy *policy, Action action);
void action_warn(Policy *policy, Service *service, const char *format, ...) PRINTF(3, 4);
const Action *action_pop(Policy *policy);
void actions_done(Policy *policy);

/* schedule.c */
void schedule_now(Service *service);
/* Replaces its one deadline. USEC_INFINITY is none. */
void schedule_at(Service *service, usec_t deadline);
/* One whose deadline has passed keeps coming up until it is given another. */
Service *schedule_next_due(Policy *policy);
usec_t schedule_next_deadline(const Policy *policy);

/* roster.c */
/* For a new configuration. It shares the services that the policy has by those names. */
int roster_build(Policy *policy, Config *config, Roster *ret);
void roster_done(Roster *roster);
void service_free(Service *service);

/* service.c */
void service_step(Service *service);
void service_become_ready(Service *service);
void run_done(Run *run);
/* Those that wait for it look again. */
void service_wake_followers(const Service *service);
/* It is not up yet, and worth waiting for. */
bool service_is_coming(const Service *service);
/* It is neither up nor coming. */
bool service_is_lost(const Service *service);

/* status.c */
/* Announces its state and its reason, if they have changed. */
void service_publish(Service *service);

/* start.c */
/* An operator overrides holds, failures and delays. Nothing else does. */
typedef enum Asker {
    ASKER_AUTOMATIC,
    ASKER_OPERATOR,
} Asker;

/* By anything but an operator. */
bool service_may_be_started(const Service *service);
/* Wishes it up, and pulls its requirements: they are wished up too, however indirect. */
void service_want_up(Service *service, Asker asker, const char *cause);
void service_pull_requirements(Service *service, Asker asker);
/* Like service_check_deadlines(), it returns the time at which it needs another look. */
usec_t service_try_start(Service *service);

/* deadlines.c */
void service_arm_watchdog(Service *service);
usec_t service_check_deadlines(Service *service);

/* warm.c */
/* As a run begins, chooses between warm and cold, and says which in the cause. */
void warmth_choose(Service *service);
/* Makes the next start cold. The reason is not copied, and the first one given stands. */
void warmth_object(Service *service, const char *objection);
/* After the cascade of a crash. */
void warmth_note_crash(Service *service, bool was_healthy);
/* Drops a copy that is of no more use. Call it before any signal. */
void warmth_step(Service *service);
usec_t warmth_check_deadline(Service *service);
/* Returns whether a cold spawn has taken the place of the one that failed. */
bool warmth_fall_back(Service *service, const char *reason);

/* probes.c */
/* Call it when the phase has changed. */
void probing_begin(Service *service);
usec_t probing_check(Service *service);

/* ending.c */
/* Ends it for its own fault: in order, or, for a hang, with SIGABRT. */
void service_end_for_fault(Service *service, const char *format, ...) PRINTF(2, 3);
void service_end_for_hang(Service *service, usec_t since, const char *format, ...) PRINTF(3, 4);
void service_await_leftovers(Service *service);
usec_t service_check_ending(Service *service);

/* limiter.c */
/* Counts a crash and sets the delay. Says why if that trips the limit. */
bool limiter_count_crash(Service *service, Error *why);
/* Whether exiting with status 0 is its job, and so no crash. */
bool success_is_expected(const ServiceConfig *config);
/* Call these two before the phase changes. A healthy run ends the streak. */
bool limiter_run_was_healthy(const Service *service);
void limiter_note_end(Service *service, bool success);
/* Forgets all but the total. */
void limiter_forgive(Service *service);
usec_t limiter_next_start(const Service *service);
bool limiter_is_looping(const Service *service);
/* It crashes so steadily that nobody should wait for it. */
bool limiter_is_hopeless(const Service *service);

/* escalation.c */
void escalate(Service *service, const char *why);
void rescue_note_crash(Service *service);
/* The healthy stretch that clears the ladder begins anew. */
void rescue_postpone_reset(Policy *policy);
bool rescue_step(Policy *policy);

/* takedown.c. Gather the members, then begin. */
void takedown_gather(Service *service);
void takedown_begin(Policy *policy);
/* Call it whenever a member has gone down. */
void takedown_advance(Takedown *takedown);

/* stop-order.c */
/* Call it when the service has been doomed, or has gone down. */
void stop_order_update(Service *service);
/* When the edges have changed. */
void stop_order_rebuild(Policy *policy);

/* cascade.c */
void cascade_members_free(CascadeMember *members, size_t count);
/* Takes the service down with all that its edges reach, to start again. */
void cascade_restart(Service *origin, const char *what_happened);
/* Takes it down with all that requires it. */
void cascade_stop(Service *origin, const char *what_happened);

/* control.c */
/* Unlike service_stop(), it leaves the takedown to the caller. */
void service_wish_down(Service *service, const char *why);
void service_stop(Service *service, const char *why);
/* One that has no process is only wanted up, with no cascade. */
void service_restart(Service *service, Asker asker, const char *cause);

/* shutdown.c */
bool shutdown_step(Policy *policy);

/* commands.c */
/* Carries out a verb that acts on a service or a class. */
int command_control(Policy *policy, const Command *command, const char *name, const char *cause,
                    Error *error);
int command_find_service(const Policy *policy, const char *name, Service **ret, Error *error);
/* Remembered so that a member which a reload adds can join the others. */
void class_set_started(Policy *policy, const char *name, bool started);
bool class_is_started(const Policy *policy, const char *name);

/* scripts.c */
/* Behind the commands of earlier triggers. */
void script_queue(Policy *policy, const Trigger *trigger, unsigned depth, const char *cause);
/* The service does not start again until these are done, or its stop-timeout has passed. */
void script_begin_on_restart(Service *service);
/* These are meant to cure it, so it waits for as long as the command-timeout. */
void script_begin_escalation(Service *service, CommandList commands, const char *cause);
/* It runs until run.preparation is NULL. If it failed, run.not_prepared says why. */
void script_begin_preparation(Service *service);
void script_interrupt_preparation(Service *service, int signal_number);
bool scripts_step(Policy *policy);
/* A turn has a budget of commands, so that the driver is never kept for long. */
void scripts_new_turn(Policy *policy);
usec_t scripts_next_deadline(const Policy *policy);
/* All but preparations, which end with their services. */
void scripts_drop(Policy *policy);
void scripts_done(Policy *policy);

/* triggers.c */
#define TRIGGER_DEPTH_MAX 64
int triggers_queue_boot(Policy *policy);
void triggers_raise(Policy *policy, const char *event);
void triggers_property_set(Policy *policy, const char *name, const char *value, unsigned depth);
bool triggers_step(Policy *policy);
void triggers_drop(Policy *policy);
/* A state change that soon follows a command inherits its depth, though a process lies between. */
void service_note_depth(Service *service);
unsigned service_depth(const Service *service);

/* property.c */
/* Stores and announces, without the rules. */
int property_store(Policy *policy, const char *name, const char *value, unsigned depth,
                   Error *error);
/* By the rules. The cause is for ctl.*, and an operator needs none. */
int property_set(Policy *policy, const char *name, const char *value, Asker asker,
                 const char *cause, Error *error);

/* reload.c */
/* Only what the files changed: a value that was set at run time otherwise stands. */
bool reload_sets_property(const Policy *policy, const Property *wanted);
/* Stops it if a requirement that a reload gave it turns out not to come. */
void reload_check_trial(Service *service);
