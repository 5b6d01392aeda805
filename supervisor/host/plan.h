/* Gathers everything that one start of a service needs into a Launch, and owns it meanwhile. */
#pragma once

#include "common/launch/launch.h"
#include "common/strv.h"
#include "supervisor/host/unit.h"

typedef struct Plan {
    Launch launch;
    StrvBuilder environment;
    StrvBuilder pid_variables;
    gid_t *groups;
    int output_fd;
    int control_fd;
} Plan;

#define PLAN_EMPTY ((Plan){.output_fd = -1, .control_fd = -1})

/* Also gives the unit its sockets, cgroup, output and link. */
int plan_make(Plan *plan, Unit *unit, Error *error);
void plan_done(Plan *plan);
