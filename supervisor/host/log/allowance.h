/*
 * journald takes so many lines in 30 seconds from a unit, and drops the rest, whoever wrote them.
 * All services are one unit to it, so the chatty must be stopped while there is room for the
 * others.
 */
#pragma once

#include "common/cleanup.h"
#include "common/usec.h"

/* journald's default RateLimitBurst=. */
#define ALLOWANCE_DEFAULT 10000
/* Its interval starts at any moment, so any 30 seconds count; they touch this many whole ones. */
#define ALLOWANCE_SECONDS 31

typedef struct Allowance {
    uint64_t limit; /* 0 is none */
    uint64_t n_spent;
    uint64_t second; /* the latest that has been counted in */
    unsigned by_second[ALLOWANCE_SECONDS];
} Allowance;

void allowance_spend(Allowance *allowance, usec_t now);
/* For a line of output. The last tenth is kept for last words, and the supervisor's own. */
bool allowance_has_room(Allowance *allowance, bool is_chatty, usec_t now);
