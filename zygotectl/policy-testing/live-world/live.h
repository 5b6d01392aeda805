/* A world with a real supervisor, real processes, real signals and real time. */
#pragma once

#include "zygotectl/policy-testing/world/world.h"

/* It borrows the scenario. A signal that would end this program first ends the world. */
int live_new(const Scenario *scenario, World **ret, Error *error);
