/* Threads that have the same stack, which is shown once. */
#pragma once

#include "common/strv.h"

/* All zeroes is empty. */
typedef struct Crowd {
    size_t size;
    char others[72]; /* the names of the first few after the one that is shown */
    size_t n_named;
} Crowd;

void crowd_add(Crowd *crowd, const char *name);
/* A line that says who shares the stack, unless nobody does. */
void crowd_describe(const Crowd *crowd, StrvBuilder *lines);
