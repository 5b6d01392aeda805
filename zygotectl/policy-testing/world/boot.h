/* What holds up a boot, so that no answer comes from a half-booted system without saying so. */
#pragma once

#include "zygotectl/policy-testing/world/world.h"

typedef struct Holdup {
    char *where; /* FILE:LINE:COLUMN, or NULL if that is not known */
    char *what;
    char *remedy;
} Holdup;

/* A service that an answer depends on, and that has never been started. */
typedef struct Unstarted {
    char *name;
    char *where;
    const char *remedy;
} Unstarted;

/* All zeroes is empty. */
typedef struct Holdups {
    Vector list;      /* of Holdup, each place once */
    Vector unstarted; /* of Unstarted, each service once */
    bool booted;
    size_t n_seen; /* moments */
    bool saw_step; /* so what happens once boot is complete is no longer its doing */
    bool saw_boot;
    bool saw_services; /* that takes the whole timeline, so it is not done at every step */
} Holdups;

/* Lets time pass until boot is complete and what it set off has come to rest, if it ever does. */
int boot_finish(World *world, const Config *config, Error *error);

/* Adds what has held up the boot so far, and what does now. */
void holdups_note(Holdups *holdups, World *world, const Config *config);
/* The same after boot_finish(), with the services that it has stopped waiting for or left out. */
void holdups_note_all(Holdups *holdups, World *world, const Config *config);
/* Adds the service, unless it has been started. */
void holdups_note_unstarted(Holdups *holdups, const Timeline *timeline,
                            const ServiceConfig *service);
void holdups_print(const Holdups *holdups, const char *prefix, FILE *out);
/* {"complete", "held_up_by": [{"where", "what", "remedy"}], "not_started": [...]} */
json_t *holdups_to_json(const Holdups *holdups);
void holdups_done(Holdups *holdups);

/* A boot that does not start it is not the one that was meant. */
static inline bool boot_should_start(const ServiceConfig *service) {
    return service->zygote && !service->disabled;
}
