/* A service's probe and stop-command: jobs that run as its user, in its environment. */
#pragma once

#include "supervisor/host/unit/unit.h"

void helper_probe(Unit *unit);
void helper_stop_command(Unit *unit);
