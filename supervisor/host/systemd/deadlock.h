/*
 * A job may be ordered after the job that starts or stops the supervisor's own unit, which in turn
 * waits for it. systemd sees only half of that cycle, so it is looked for here, while a job waits.
 */
#pragma once

#include "common/strv.h"
#include "supervisor/host/systemd/connection.h"

typedef struct WaitingJob WaitingJob;

/* All zeroes but the first three is idle. */
typedef struct DeadlockSearch {
    Systemd *systemd;
    /* "through" is the unit whose job waits directly for that of "own_unit". */
    void (*found)(void *userdata, const char *through, const char *own_unit);
    void *userdata;

    char *own_unit;
    WaitingJob *jobs; /* the one in question, then all that it waits for */
    size_t n_jobs;
    size_t capacity;
    size_t next;
    sd_bus_slot *call;
    sd_event_source *again;
} DeadlockSearch;

void deadlock_search_begin(DeadlockSearch *search, uint32_t job, const char *unit);
void deadlock_search_end(DeadlockSearch *search);
