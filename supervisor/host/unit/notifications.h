/* What a service says over sd_notify(): who may speak for it, and what follows. */
#pragma once

#include "supervisor/host/unit/unit.h"

/* Gives this run its socket. */
int notifications_open(Unit *unit, Error *error);
