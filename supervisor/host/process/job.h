/* A job is a child that does one thing that might block. */
#pragma once

#include "common/vector.h"
#include "supervisor/host/log/journal.h"
#include "supervisor/host/process/table.h"

typedef struct Jobs {
    ProcessTable *table;
    Journal *journal;
    Vector running;
} Jobs;

typedef struct JobRequest {
    const char *name; /* in front of its output */
    /* Runs in the child, on its copy of the supervisor's memory. */
    int (*work)(void *userdata, const void *argument, Error *error);
    const void *argument;
    usec_t timeout;
    /* Always called, perhaps at once. "failure" is NULL if all went well. */
    void (*done)(void *userdata, uint64_t id, const char *failure);
    void *userdata;
    uint64_t id;
} JobRequest;

void job_start(Jobs *jobs, const JobRequest *request);
void jobs_done(Jobs *jobs);
