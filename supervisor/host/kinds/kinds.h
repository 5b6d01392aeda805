/* The ways in which a service comes to run. */
#pragma once

#include "supervisor/host/unit/unit.h"

extern const UnitKind executed_kind; /* the supervisor's child executes its command */
extern const UnitKind zygote_kind;   /* the same, with a link to it */
extern const UnitKind forked_kind;   /* a zygote's child runs its command */
extern const UnitKind systemd_kind;  /* systemd runs it */
extern const UnitKind stand_in_kind; /* a dummy plays it, in a test of the policy */

const UnitKind *kind_of(const Unit *unit);
/* Has each kind tend its units, and returns whether one has told the policy anything. */
bool kinds_tend(Site *site);
