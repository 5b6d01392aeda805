/*
 * What a pretended program does, and when. Simulated processes and real stand-ins both go by this,
 * each with its own clock, so they cannot drift apart.
 */
#pragma once

#include "zygotectl/policy-testing/scenario/scenario.h"

/* All that a program is told about the service that it plays. */
typedef struct Role {
    Behaviour behaviour;
    bool oneshot;
    int stop_signal;
    bool starts_warm;
} Role;

typedef struct Conduct {
    usec_t ready_at;
    usec_t ends_at;
    ExitStatus status; /* with which it ends then */
} Conduct;

static inline Role role_of(const ServiceConfig *config, Behaviour behaviour) {
    return (Role){behaviour, config->oneshot, config->stop_signal};
}

/* NAME=VALUE, to set just before it is ready. A scenario's list replaces the configuration's. */
static inline char *const *settings_of(const ServiceConfig *config, char *const *from_scenario) {
    return from_scenario ? from_scenario : config->sets;
}

usec_t role_time_to_die(const Role *role, int signal_number);

Conduct conduct_begin(const Role *role, usec_t now);
void conduct_exit(Conduct *conduct, int status, usec_t now);
void conduct_signal(Conduct *conduct, const Role *role, int number, usec_t now);

/* The part of the child that such a program has: it does nothing until it is signalled. */
Role role_of_child(const Role *role);
