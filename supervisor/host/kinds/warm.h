/* The host's part in a warm restart. policy/warm.c decides when there is one. */
#pragma once

#include "supervisor/host/kinds/plan.h"

/* For a cold start, once the rest of the plan is made. Returns the zygote's end of a socket. */
int warm_expect_copy(Unit *unit, const Plan *plan, Error *error);
/* In place of executing that plan. It goes on when the new zygote says hello. */
int warm_start(Unit *unit, const Plan *plan, int control_fd, Error *error);
/* Carries out ACTION_DROP_COPY. */
void warm_drop_copy(Unit *unit);
