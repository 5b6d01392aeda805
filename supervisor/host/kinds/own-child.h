/* Starts a service as the supervisor's own child, which reports how far it got. */
#pragma once

#include "common/launch/launch.h"
#include "supervisor/host/unit/unit.h"

/* From the child. A socket that closes with neither failure said means that exec succeeded. */
#define REPORT_FAILED "failed"
#define REPORT_UNAVAILABLE "unavailable"
#define REPORT_EMULATED "emulated"

/* Runs in the child, once that has entered the launch. Returns the failure to report. */
typedef const char *Execute(const Unit *unit, char **argv, int report_fd, Error *error);

int own_child_start(Unit *unit, Launch *launch, Execute *execute, Error *error);
void own_child_read_report(Unit *unit);
