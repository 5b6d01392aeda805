/*
 * Where a scenario takes place: a simulation, or a private supervisor with real processes. Either
 * way the daemon's own policy decides everything, and a world only writes down what happens.
 */
#pragma once

#include "zygotectl/policy-testing/scenario/scenario.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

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
    void (*free)(World *world);
};

void world_free(World *world);
DEFINE_AUTO(World *, world_free)

/* A duration of 0 lets what was just done take effect. */
int world_wait(World *world, usec_t duration, Error *error);
/* Gives up, without an error, on a boot that does not end. */
int world_wait_for_boot(World *world, Error *error);

/* Says why a fault cannot strike, and returns WORLD_REFUSED. */
int world_refuse_blow(const Lane *lane, Error *error);
