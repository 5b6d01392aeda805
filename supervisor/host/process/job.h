/* A job is a child that does one thing that might block. */
#pragma once

#include "common/vector.h"
#include "supervisor/host/log/output.h"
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
    ServiceLog *log; /* of the service that it is for, or NULL; its last line joins a failure */
    bool is_quiet;   /* only that last line is of interest */
    const int *fds;  /* the child gets these as descriptors 3 and up */
    size_t n_fds;
    bool is_solitary; /* it starts no process, which saves searching all children for leftovers */
} JobRequest;

void job_start(Jobs *jobs, const JobRequest *request);
/* These find a job by its userdata and its id, and do nothing if there is none. */
void job_signal(Jobs *jobs, const void *userdata, uint64_t id, int number);
pid_t job_pid(const Jobs *jobs, const void *userdata, uint64_t id);
/* Kills it. Its request is not answered, and its log not used again. */
void job_cancel(Jobs *jobs, const void *userdata, uint64_t id);
void jobs_done(Jobs *jobs);
