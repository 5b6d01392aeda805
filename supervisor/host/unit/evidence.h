/* What a service that hangs was doing. */
#pragma once

#include "supervisor/host/unit/unit.h"

/* Notes what the kernel shows of its threads, which does not disturb it. */
void evidence_collect(Unit *unit);
/* If it has turned out to hang: logs that, and begins to take its stacks. Returns whether it did
 * begin. "ready" gets the unit. */
bool evidence_report(Unit *unit, TraceReady *ready);
/* Moves the stacks, as far as they have been taken, to its clues. False if none were awaited. */
bool evidence_conclude(Unit *unit);
void evidence_drop(Unit *unit);
