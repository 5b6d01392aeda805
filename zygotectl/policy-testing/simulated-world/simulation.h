/* A world of virtual time, with no process in it. */
#pragma once

#include "zygotectl/policy-testing/world/world.h"

#define SIMULATION_MOMENTS_MAX 8000000

/* Time stops, with -E2BIG, once there are too many moments. */
World *simulation_new(Config *config, size_t max_moments);
