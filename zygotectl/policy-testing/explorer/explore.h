/* zygotectl test --explore: every fault, pairs of faults, and random sequences of them. */
#pragma once

#include "zygotectl/config-choice.h"

typedef struct ExploreOptions {
    const char *output; /* the directory for scenarios */
    uint64_t seed;
    uint64_t n_sequences;
    uint64_t max_pairs;
    usec_t time_limit;
    bool json;
    bool accepts_limits; /* one that acts as configured is no failure */
} ExploreOptions;

#define EXPLORE_DEFAULTS ((ExploreOptions){"findings", 1, 1000, 500000, 45 * USEC_PER_SEC})

/* The configuration must be loaded. Returns the status to exit with. */
int explore(const ConfigChoice *choice, const ExploreOptions *options);
