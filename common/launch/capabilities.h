/* The capability sets of the calling thread, as masks. Nothing here allocates. */
#pragma once

#include <sys/capability.h>

#include "common/cleanup.h"

#define CAPABILITY(number) (UINT64_C(1) << (number))

typedef struct Capabilities {
    uint64_t permitted;
    uint64_t effective;
    uint64_t inheritable;
} Capabilities;

int capabilities_get(Capabilities *ret);
/* The kernel also takes out of the ambient set what is no longer permitted and inheritable. */
int capabilities_set(Capabilities sets);
/* Those of the mask that are in the bounding set. */
uint64_t capabilities_within_bounds(uint64_t mask);
/* Needs CAP_SETPCAP. */
int capabilities_limit_bounds(uint64_t keep);
int capabilities_raise_ambient(uint64_t mask);
