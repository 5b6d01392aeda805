/* Gathers everything that one start of a service needs into a Launch, and owns it meanwhile. */
#pragma once

#include "common/launch/launch.h"
#include "common/strv.h"
#include "supervisor/host/unit/unit.h"

typedef struct Plan {
    Launch launch;
    StrvBuilder environment;
    StrvBuilder pid_variables;
    gid_t *groups;
    int output_fd;
} Plan;

#define PLAN_EMPTY ((Plan){.output_fd = -1})

void plan_done(Plan *plan);

/* The steps. Each also gives the unit what it names: a cgroup, an output, a socket. */
int plan_begin(Plan *plan, Unit *unit, Error *error);
int plan_stdio(Plan *plan, Unit *unit, Error *error);
int plan_notify(Plan *plan, Unit *unit, Error *error);
/* Returns the number that it will have in the service. */
size_t plan_pass_fd(Plan *plan, int fd);
int plan_finish(Plan *plan, Error *error);

/* Begins, and adds all that the configuration says apart from the program. */
int plan_service(Plan *plan, Unit *unit, Error *error);
/* The whole plan for a service that has a command. */
int plan_program(Plan *plan, Unit *unit, Error *error);
