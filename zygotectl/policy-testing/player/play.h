/* Takes a world through a scenario's steps, and marks each in the timeline. */
#pragma once

#include "zygotectl/policy-testing/player/verdict.h"
#include "zygotectl/policy-testing/world/world.h"

/* An error means that the scenario could not be played to its end. */
int scenario_play(const Scenario *scenario, World *world, Verdict *verdict, Error *error);
