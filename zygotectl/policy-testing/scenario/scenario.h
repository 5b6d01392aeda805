/* A scenario: faults, requests and expectations, in order. zygote-scenario(5) has the format. */
#pragma once

#include <signal.h>

#include "supervisor/config/arena.h"
#include "supervisor/policy/policy.h"

#define SCENARIO_STEPS_MAX 1000000
/* For all its waits together: 100,000 years, well short of what the clock can hold. */
#define SCENARIO_TIME_MAX (36500000 * USEC_PER_DAY)

typedef enum ReactionKind {
    REACTION_DIE,
    REACTION_IGNORE,
    REACTION_EXIT,
} ReactionKind;

/* To a signal that would end a process. */
typedef struct Reaction {
    uint8_t kind;
    uint8_t status;
} Reaction;

/* How a service's program acts. A run is ready after start_time, and crashes crash_after later. */
typedef struct Behaviour {
    usec_t start_time;
    usec_t warm_start_time; /* in its place, for a zygote that is forked from its copy */
    usec_t stop_time;
    usec_t child_stop_time; /* of a child that outlives it; 0 if it has none */
    usec_t crash_after;
    int status; /* of that crash */
    bool never_ready;
    Reaction on_signal[NSIG];
} Behaviour;

#define BEHAVIOUR_HEALTHY ((Behaviour){.crash_after = USEC_INFINITY, .status = 1})

typedef struct Range {
    unsigned min;
    unsigned max;
} Range;

/* Those marked "window" are about the time since the previous expect, or the first fault. */
typedef enum CheckKind {
    CHECK_RESTARTED,   /* window: subject */
    CHECK_UNTOUCHED,   /* window: subject */
    CHECK_OTHERS,      /* window: all that the step does not expect to restart are untouched */
    CHECK_RESTARTS,    /* window: subject, range */
    CHECK_START_ORDER, /* window: words */
    CHECK_STOP_ORDER,  /* window: words */
    CHECK_RECOVERY,    /* window: subject or all, duration */
    CHECK_ESCALATION,  /* window: subject or all, words */
    CHECK_REBOOTS,     /* window: range */
    CHECK_COMMANDS,    /* window: words */
    CHECK_STATE,       /* subject, number */
    CHECK_CAUSE,       /* subject, text */
    CHECK_WARM,        /* subject, flag */
    CHECK_PROPERTY,    /* subject (a property), text */
    CHECK_BOOTED,      /* flag */
    CHECK_EXITED,      /* number, or NOT_EXITED */
} CheckKind;

#define NOT_EXITED (-1)

typedef struct Check {
    CheckKind kind;
    const char *key;
    Location location;
    const char *subject; /* or NULL */
    union {
        Range range;
        char **words;
        const char *text;
        usec_t duration;
        int number;
        bool flag;
    };
    struct Check *next;
} Check;

typedef enum StepKind {
    STEP_WAIT,    /* duration */
    STEP_KILL,    /* subjects, signal */
    STEP_EXIT,    /* subjects, status */
    STEP_HANG,    /* subjects */
    STEP_BEHAVE,  /* subjects, behaviour, sets */
    STEP_START,   /* subjects */
    STEP_STOP,    /* subjects */
    STEP_RESTART, /* subjects */
    STEP_SETPROP, /* subjects (properties), values */
    STEP_RELOAD,  /* file */
    STEP_EXPECT,  /* checks, within */
} StepKind;

/* A configuration that a scenario names. */
typedef struct ConfigFile {
    const char *path; /* from the working directory */
    Location location;
    Config *config; /* NULL until scenario_load() has read it */
} ConfigFile;

typedef struct Step {
    StepKind kind;
    const char *verb;
    Location location; /* all zeroes if it is from no file */
    char **subjects;
    usec_t within;
    char **sets; /* of a behave: NAME=VALUE, in place of the configuration's; or NULL */
    union {
        usec_t duration;
        int signal;
        int status;
        Behaviour behaviour;
        char **values;
        const ConfigFile *file;
        Check *checks;
    };
} Step;

/* It is done to a process, and at once. */
static inline bool step_is_blow(const Step *step) {
    return step->kind == STEP_KILL || step->kind == STEP_EXIT || step->kind == STEP_HANG;
}

bool signal_ends_process(int number);

/* A place where a service is named. */
typedef struct Mention {
    const char *name;
    Location location;
    const char *zygote_key; /* a key there that means something only for a zygote; or NULL */
} Mention;

/* All zeroes is empty. */
typedef struct Scenario {
    const char *config_path; /* set it beforehand, to boot with another than the file names */
    const char *path;
    const char *name; /* or NULL */
    char **overrides; /* NAME=VALUE */
    bool stand_ins;   /* a live run needs them */
    bool emulate;
    bool real_units; /* never from the file: only whoever runs it can allow that */
    Vector files;    /* of ConfigFile; it boots with the first */
    Vector steps;    /* of Step, with repeats written out */
    usec_t duration; /* the most that its steps can wait */
    Vector mentions;
    Arena arena;
} Scenario;

/* Reads the text as if it were the file at that path, and opens nothing. Call scenario_done()
 * whatever the result. */
int scenario_parse(Scenario *scenario, const char *path, const char *text, size_t size,
                   Error *error);
/* Reads the file, loads its configurations, and checks that each service it names is in one. The
 * overrides win over its own. Call scenario_done() whatever the result. */
int scenario_load(Scenario *scenario, const char *path, char *const *overrides, Error *error);
void scenario_done(Scenario *scenario);
bool scenario_expects_something(const Scenario *scenario);

static inline ConfigFile *scenario_boot_file(const Scenario *scenario) {
    return scenario->files.items[0];
}
