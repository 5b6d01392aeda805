/*
 * Where a scenario takes place: a simulation, or a private supervisor with real processes. Either
 * way the daemon's own policy decides everything, and a world only writes down what happens.
 */
#pragma once

#include "common/strv.h"
#include "zygotectl/policy-testing/scenario/scenario.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

/* Enough for a service that is never ready to be given up on, with the default timeouts. */
#define BOOT_PATIENCE (10 * USEC_PER_MINUTE)

typedef struct World World;

/* A step that could not be done, such as killing what does not run. The Error says why. */
#define WORLD_REFUSED 1

/* The supervisor starts when time first passes, so behaviours can be set before boot. */
struct World {
    Timeline timeline;

    /* Lets time pass until something may have changed, or until then. */
    int (*advance)(World *world, usec_t until, Error *error);
    /* Does a step, other than wait and expect, to its subject of that index. */
    int (*act)(World *world, const Step *step, size_t subject, Error *error);
    /* A new string, which is "" if the property is not set. */
    char *(*get_property)(World *world, const char *name);
    /* The command that the triggers wait for, or NULL. */
    const Command *(*get_awaited)(World *world);
    /* Adds the last lines that the services have printed. NULL in a world without programs. */
    void (*get_output)(World *world, StrvBuilder *lines);
    void (*free)(World *world);
};

void world_free(World *world);
DEFINE_AUTO(World *, world_free)

/* A duration of 0 lets what was just done take effect. */
int world_wait(World *world, usec_t duration, Error *error);
/* Gives up, without an error, on a boot that does not end. */
int world_wait_for_boot(World *world, Error *error);

/* The trigger's command that a supervisor's warning or status text is about, or NULL. */
const Command *world_find_command(const Config *config, const char *text);

/* Says why a fault cannot strike, and returns WORLD_REFUSED. */
int world_refuse_blow(const Lane *lane, Error *error);
