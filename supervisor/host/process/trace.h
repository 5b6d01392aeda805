/* Runs zygote-trace on a few processes at once, under one deadline, and gathers its reports. */
#pragma once

#include "common/strv.h"
#include "supervisor/host/process/job.h"

#define TRACE_PROCESSES_MAX 8

typedef struct Trace Trace;
/* Comes from the event loop, when nothing more is to be waited for. It should end the trace. */
typedef void TraceReady(void *userdata);

/* NULL when out of memory. */
Trace *trace_new(Jobs *jobs, usec_t patience, TraceReady *ready, void *userdata);
/* With the connection to its crash handler, or -1 if it hangs. Both are only borrowed. */
void trace_add(Trace *trace, const Process *process, int connection_fd);
bool trace_is_running(const Trace *trace);
/* From TraceReady: has it called once more, after this time. */
void trace_postpone(Trace *trace, usec_t delay);
/*
 * Kills what still runs, which frees its process, and frees the trace. Adds the lines of the
 * reports (common/control/trace.h), with a note for each failure. Takes NULL for either.
 */
void trace_end(Trace *trace, StrvBuilder *lines);
