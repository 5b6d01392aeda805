/*
 * A configuration, checked and immutable. Defaults are filled in and names are resolved, so readers
 * need no second thought. Everything here lives as long as the Config, which is reference counted.
 * Each field's comment starts with its key where the name does not give it away.
 *
 * Text marked "late" still holds its ${property} references and is expanded when it is used. All
 * other text was expanded when the file was read. Users and groups stay names (or numbers, as
 * text), because they need not exist where a configuration is checked or simulated.
 */
#pragma once

#include "common/abi.h"
#include "common/launch/profile.h"
#include "common/usec.h"
#include "supervisor/config/inputs.h"
#include "supervisor/config/location.h"
#include "supervisor/config/properties.h"

/* As on Android. The order counts: the command_acts_on_...() functions below test for ranges. */
typedef enum CommandVerb {
    COMMAND_START,         /* SERVICE */
    COMMAND_STOP,          /* SERVICE */
    COMMAND_RESTART,       /* [--only-if-running] SERVICE */
    COMMAND_ENABLE,        /* SERVICE */
    COMMAND_EXEC_START,    /* SERVICE */
    COMMAND_CLASS_START,   /* CLASS */
    COMMAND_CLASS_STOP,    /* CLASS */
    COMMAND_CLASS_RESET,   /* CLASS */
    COMMAND_CLASS_RESTART, /* [--only-enabled] CLASS */
    COMMAND_SETPROP,       /* NAME VALUE */
    COMMAND_TRIGGER,       /* EVENT */
    COMMAND_WAIT_FOR_PROP, /* NAME VALUE */
    /* The rest touch the machine, so the policy hands them to its driver. */
    COMMAND_EXEC,            /* [LABEL|- [USER [GROUP...]] --] PROGRAM [ARG...] */
    COMMAND_EXEC_BACKGROUND, /* the same */
    COMMAND_WRITE,           /* PATH TEXT */
    COMMAND_COPY,            /* FROM TO */
    COMMAND_MKDIR,           /* PATH [MODE [USER [GROUP]]] */
    COMMAND_CHMOD,           /* MODE PATH */
    COMMAND_CHOWN,           /* USER [GROUP] PATH */
    COMMAND_SYMLINK,         /* TARGET PATH */
    COMMAND_RM,              /* PATH */
    COMMAND_RMDIR,           /* PATH */
    COMMAND_WAIT,            /* PATH [DURATION] */
} CommandVerb;

#define N_COMMAND_VERBS (COMMAND_WAIT + 1)

typedef struct Command {
    CommandVerb verb;
    bool conditional; /* --only-if-running or --only-enabled was given */
    char **arguments; /* late; without the verb and the flag; their number has been checked */
    Location location;
} Command;

typedef struct CommandList {
    const Command *items;
    size_t count;
} CommandList;

typedef struct Condition {
    const char *property;
    const char *value; /* "*" is any */
} Condition;

/* An item of triggers: {event: NAME, properties: {NAME: VALUE}, run: [COMMAND]} */
typedef struct Trigger {
    const char *event; /* NULL if it fires on its properties alone */
    const Condition *conditions;
    size_t n_conditions;
    CommandList commands;
    Location location;
} Trigger;

/* fail, exit, reboot, rescue, {run: [COMMAND]}, {exit: STATUS} or {reboot: TARGET} */
typedef enum EscalationKind {
    ESCALATE_FAIL,
    ESCALATE_RUN,
    ESCALATE_EXIT,
    ESCALATE_REBOOT,
    ESCALATE_RESCUE, /* take the next step of the ladder; never a step itself */
} EscalationKind;

#define EXIT_ESCALATED 3

typedef struct Escalation {
    EscalationKind kind;
    CommandList commands;
    int exit_status;           /* EXIT_ESCALATED unless given */
    const char *reboot_target; /* or NULL */
} Escalation;

/*
 * restart.limit. There is none by default, except for a zygote whose on-restart restarts another
 * zygote: that gets {crashes: 5, within: 4min, then: fail}, so that it cannot keep the other down.
 */
typedef struct CrashLimit {
    unsigned crashes;     /* the Nth within the window trips it; 0 is no limit; at most 1000 */
    usec_t within;        /* 4min; may be 0 or infinity */
    unsigned consecutive; /* so does the Nth with no healthy run between; crashes; 0 is off */
    bool during_boot;     /* until boot is complete every crash counts, whatever the window */
    Escalation then;      /* fail */
    Location location;    /* without a file, unless a limit was written */
} CrashLimit;

typedef enum RestartWhen {
    RESTART_ALWAYS,     /* always: the default, except for a one-shot */
    RESTART_ON_FAILURE, /* on-failure */
    RESTART_NEVER,      /* never, or no */
} RestartWhen;

/* restart: a mapping, or only the word for "when". */
typedef struct RestartConfig {
    RestartWhen when;
    usec_t period;        /* 0s: the least time from start to start */
    usec_t backoff;       /* 100ms: the delay after the second crash in a row; it then doubles */
    usec_t backoff_max;   /* 30s */
    usec_t healthy_after; /* 10s: ready for this long ends a row of crashes */
    CrashLimit limit;
} RestartConfig;

/* An entry of sockets: {NAME: {...}}. Names are unique across services. */
typedef struct SocketConfig {
    const char *name;
    int type;          /* stream, dgram or seqpacket, as SOCK_*; stream */
    mode_t mode;       /* 0660 */
    const char *user;  /* NULL: the supervisor's */
    const char *group; /* NULL: the supervisor's */
    const char *selinux_label;
    bool pass_credentials;
    Location location;
} SocketConfig;

#define SERVICE_SOCKETS_MAX 32
#define ENVIRONMENT_MAX 1024 /* variables in one "environment" */

typedef struct ZygoteConfig {
    const Abi *abi;
    const char *abi_list;   /* the ABI's own names */
    const char *executable; /* NULL: the ABI's zygote in bindir */
    const char *socket;     /* one of the service's sockets: the first, unless this names another */
    bool warm_restart;
    char **runtime_options; /* for its command line, ahead of the parent directory */
    char **options;         /* every other key, as the zygote's own --options */
} ZygoteConfig;

typedef enum Readiness {
    READY_STARTED, /* started: the program was executed, or the target loaded */
    READY_NOTIFY,  /* notify: it sent READY=1; a zygote always says when it is ready */
    READY_PROBE,   /* probe: its probe has passed */
    READY_EXITED,  /* what oneshot means unless "ready" is given: others wait until it has ended */
} Readiness;

/* probe: either a command, or connect. */
typedef struct ProbeConfig {
    char **command;   /* late; or NULL */
    const char *path; /* connect: a socket's path, or @NAME for an abstract one; or NULL */
    const char *host; /* connect: HOST:PORT; or NULL */
    const char *port;
    usec_t every;      /* 10s: from the start of one to the start of the next */
    usec_t timeout;    /* 3s */
    unsigned failures; /* 3: so many in a row are a hang */
} ProbeConfig;

typedef struct ServiceConfig ServiceConfig;

typedef struct ServiceList {
    const ServiceConfig **items;
    size_t count;
} ServiceList;

struct ServiceConfig {
    const char *name; /* "init.svc.NAME" is a property name; at most 92 bytes; no leading dash */
    size_t index;     /* in Config.services */
    Location location;
    const char *description; /* or NULL */

    /* When it runs. */
    char **classes; /* class: a name or a list; "default" */
    bool disabled;
    bool oneshot;
    bool starts_at_boot;            /* not disabled, and no trigger has a class_start for it */
    const ServiceConfig *forked_by; /* a zygote, or NULL */
    ServiceList requirements;       /* requires, and forked-by: it runs only while they do */
    ServiceList after;              /* after, and the requirements; unknown names are left out */
    unsigned rank;                  /* 0 with nothing in after, else one above the highest there */
    bool outlives_supervisor;       /* a unit that requires nothing that a shutdown stops */

    /* How it is watched. */
    Readiness ready;
    usec_t watchdog;                /* infinity (also written 0), but 60s for a zygote */
    usec_t start_timeout;           /* 90s, but infinity for a one-shot or a unit */
    usec_t run_timeout;             /* infinity */
    int stop_signal;                /* SIGTERM */
    usec_t stop_timeout;            /* 5s: the grace before SIGKILL; a unit's is infinity */
    Location stop_timeout_location; /* without a file, unless it was written */
    char **stop_command;            /* late; or NULL */
    const ProbeConfig *probe;       /* or NULL */
    CommandList before_start;
    RestartConfig restart;
    CommandList on_restart;
    char **sets; /* NAME=VALUE: what a pretended program sets as it becomes ready; or NULL */

    /* What runs. */
    char **command;              /* late; a list, or one string of words; NULL for a zygote */
    const ZygoteConfig *zygote;  /* or NULL */
    const char *unit;            /* a systemd unit, which then has none of the rest; or NULL */
    char **environment;          /* late; NAME=VALUE, the top-level environment merged in */
    const char *directory;       /* "/" */
    const SocketConfig *sockets; /* a zygote with none gets one with the service's name */
    size_t n_sockets;
    const char *user;    /* NULL: the supervisor's */
    const char *group;   /* NULL: the user's */
    char **groups;       /* NULL if not given */
    bool account_groups; /* it also gets those that its user's account is in */
    /* capabilities, no-new-privileges, rlimits, nice, io-priority, oom-score-adjust, umask */
    Attributes attributes;
    const char *seccomp;
    const char *selinux_label;
    char **writepid;     /* a path or a list */
    uint64_t memory_max; /* LIMIT_INFINITY */
    uint64_t tasks_max;  /* LIMIT_INFINITY */

    /* For reload. Equal values mean equal settings, wherever and however they were written. */
    uint64_t process_digest; /* what a running process would have to be restarted for: everything
                              * under "What runs", forked-by, oneshot, ready and watchdog */
    uint64_t policy_digest;  /* the rest */
    uint64_t sockets_digest; /* the part of process_digest that needs new sockets */
};

/* rescue: what repeated trips of a "then: rescue" limit lead to. */
typedef struct RescueConfig {
    const Escalation *steps;
    size_t n_steps;
    usec_t reset_after;   /* 1h of health clears the ladder and the count of reboots */
    unsigned max_reboots; /* 3: further reboots, by any limit, fail the service instead */
} RescueConfig;

/* supervisor: */
typedef struct SupervisorConfig {
    const char *state_dir;          /* or NULL */
    const char *cgroup;             /* a cgroup v2 directory, "self", "none" or NULL */
    const char *control_group;      /* its members may control, as root may; or NULL */
    usec_t shutdown_timeout;        /* 30s, or as much more as the services' graces need */
    bool has_shutdown_timeout;      /* it was written, and stands whatever they need */
    usec_t command_timeout;         /* 5min: for commands that run, wait or touch files */
    char **reboot_command;          /* gets the target as one more argument; NULL asks systemd */
    const char *watchdog_device;    /* or NULL */
    usec_t watchdog_device_timeout; /* 60s */
    uint64_t log_tail;              /* 16K: how much recent output is kept for each service */
} SupervisorConfig;

/* As a service's digests, for the other top-level keys. */
typedef struct SectionDigests {
    uint64_t environment;
    uint64_t triggers;
    uint64_t rescue;
    uint64_t supervisor; /* without the following */
    uint64_t startup;    /* state-dir, cgroup and the watchdog device, which are used only once */
} SectionDigests;

typedef struct Config {
    unsigned n_references;
    struct Arena *arena; /* holds everything */

    ServiceList services; /* in the order in which they were defined */
    Map service_by_name;
    Map class_by_name; /* of ServiceList */
    const Trigger *triggers;
    size_t n_triggers;
    /* Built-in ones, then property-files and properties, then --set. */
    Properties properties;
    char **assumed_properties; /* in a simulation, waiting for one sets it; or NULL */
    char **environment;        /* late; for every service and every exec command */
    RescueConfig rescue;
    SupervisorConfig supervisor;
    SectionDigests digests;
    Inputs inputs;
    char **warnings; /* each "FILE:LINE:COLUMN: cause", such as an edge to an unknown service */
} Config;

Config *config_ref(Config *config);
void config_unref(Config *config);
DEFINE_AUTO(Config *, config_unref)

/* NULL if there is no such service. */
const ServiceConfig *config_find_service(const Config *config, const char *name);
/* The name of the service that was probably meant, or NULL. */
const char *config_nearest_service(const Config *config, const char *name);
/* Empty if no service has that class. */
ServiceList config_find_class(const Config *config, const char *name);

/* Whether its hanging would be noticed. */
static inline bool service_is_watched(const ServiceConfig *service) {
    return service->watchdog != USEC_INFINITY || service->probe;
}

/* The last value that the service's zygote section gives to an option such as "--pool=". */
const char *zygote_option(const ServiceConfig *service, const char *prefix);
/* The delay that follows so many crashes in a row. */
usec_t restart_backoff(const RestartConfig *restart, unsigned n_in_a_row);

const char *command_verb_name(CommandVerb verb);

/* Each verb is of at most one of these three kinds. The first two say what its argument names. */
static inline bool command_acts_on_service(CommandVerb verb) {
    return verb <= COMMAND_EXEC_START;
}

static inline bool command_acts_on_class(CommandVerb verb) {
    return verb >= COMMAND_CLASS_START && verb <= COMMAND_CLASS_RESTART;
}

static inline bool command_acts_on_machine(CommandVerb verb) {
    return verb >= COMMAND_EXEC;
}

/* In on-restart, these are the edges of a cascade. */
static inline bool command_is_edge(CommandVerb verb) {
    return verb == COMMAND_RESTART || verb == COMMAND_CLASS_RESTART;
}
