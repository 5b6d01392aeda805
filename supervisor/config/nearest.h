/* Which valid name was probably meant. Case, and _ for -, count as no difference. */
#pragma once

#include "common/cleanup.h"

/* Start with {.wanted = name}, offer every candidate, and read "best". */
typedef struct Nearest {
    const char *wanted;
    const char *best; /* NULL while none is close */
    size_t distance;
} Nearest;

void nearest_offer(Nearest *nearest, const char *candidate);
