/*
 * A hostile driver for the policy: a random configuration, and processes that answer late and in
 * any order that a kernel allows. It checks, at each action, what must never happen.
 */
#pragma once

#include "supervisor/policy/policy.h"

#define CHAOS_SERVICES_MAX 10
#define CHAOS_COMMANDS_MAX 4096

typedef enum Stage {
    STAGE_NONE,
    STAGE_SPAWNING,
    STAGE_STARTING,
    STAGE_READY,
    STAGE_EXITED, /* and not yet gone */
} Stage;

/* Service sN, as the kernel would know it. */
typedef struct Puppet {
    Service *service; /* NULL while no configuration has it */
    Stage stage;
    usec_t next_at; /* when it reaches its next stage */
    usec_t dies_at;
    int signal;
    bool hung;
    usec_t ping_at;
    usec_t probed_at;         /* when its probe is answered */
    usec_t stop_command_ends; /* likewise */
    struct Puppet *zygote;
    bool reloaded;             /* since it started */
    bool lost_new_requirement; /* it, or something that it requires */
    bool held;                 /* an operator has stopped it */
    unsigned n_spawns;
    unsigned n_cascades; /* that named it */
} Puppet;

typedef struct Chaos {
    unsigned seed;
    unsigned short random[3];
    bool edges_only; /* on-restart only restarts, and there are no triggers */
    bool faulty;     /* starts may fail or never finish */

    Policy *policy;
    usec_t now;
    Puppet puppets[CHAOS_SERVICES_MAX];
    uint64_t commands[CHAOS_COMMANDS_MAX]; /* that wait for their answers */
    size_t n_commands;
    unsigned n_spawns;
    bool exited;

    FILE *story; /* all that has happened, to be shown on failure */
    char *story_text;
    size_t story_size;
} Chaos;

/* From 0 to one below the bound. */
unsigned chaos_pick(Chaos *chaos, unsigned bound);
static inline bool chaos_one_in(Chaos *chaos, unsigned n) {
    return chaos_pick(chaos, n) == 0;
}
/* Nothing, or anything up to a few seconds. */
usec_t chaos_delay(Chaos *chaos);
void chaos_tell(Chaos *chaos, const char *format, ...) PRINTF(2, 3);
/* Fails the test, with the seed and the story, unless the condition holds. */
void chaos_require(Chaos *chaos, bool condition, const Puppet *puppet, const char *otherwise);

/* random-config.c */
Config *chaos_random_config(Chaos *chaos);

void chaos_begin(Chaos *chaos);
void chaos_done(Chaos *chaos);
void chaos_pass(Chaos *chaos, usec_t duration);
/* Reports the end of its main process, if it has one. */
void chaos_end(Chaos *chaos, Puppet *puppet, ExitStatus status);

static inline Puppet *chaos_puppet(Chaos *chaos, const ServiceConfig *config) {
    return &chaos->puppets[config->name[1] - '0'];
}

/* The first from this one on that has a service, or NULL. */
static inline Puppet *chaos_next_puppet(Chaos *chaos, Puppet *puppet) {
    for (; puppet < chaos->puppets + CHAOS_SERVICES_MAX; puppet++)
        if (puppet->service)
            return puppet;
    return NULL;
}

#define PUPPET_FOREACH(name, chaos)                                                  \
    for (Puppet *name = (chaos)->puppets; ((name) = chaos_next_puppet(chaos, name)); \
         (name)++) /* NOLINT */
