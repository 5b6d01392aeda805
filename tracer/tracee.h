/* Holding a process still with ptrace, and reading its memory. */
#pragma once

#include <signal.h>

#include "common/error.h"
#include "common/process.h"
#include "common/usec.h"

#define TRACEE_THREADS_MAX 1024

typedef struct Thread {
    pid_t tid;
    char name[16];
    bool is_stopped;
    int signal; /* the one that it was about to take, or 0 */
} Thread;

typedef struct Tracee {
    Process process;
    usec_t patience;  /* the supervisor's, of which each wait gets a share */
    bool was_stopped; /* by SIGSTOP or its like */
    bool has_crashed; /* and then the first thread is the one */
    Thread threads[TRACEE_THREADS_MAX];
    size_t n_threads;
    /* Opened while the tracer has its privileges. */
    int memory_fd;
    int root_fd;
    int directory_fd;
} Tracee;

/* Stops every thread, but leaves the crashing one, unless that is 0, to run into its signal. */
int tracee_seize(Tracee *tracee, pid_t crashing, Error *error);
/* Gives up on a thread that is stuck in the kernel. */
void tracee_await_stops(Tracee *tracee);
/* The tracer's death has the same effect: no signal is lost. */
void tracee_release(const Tracee *tracee);

bool tracee_has_thread(const Tracee *tracee, pid_t tid);
bool tracee_read(const Tracee *tracee, uintptr_t address, void *buffer, size_t size);

/* For /proc, where a process whose first thread has exited shows nothing under its own pid. */
static inline pid_t tracee_live_id(const Tracee *tracee) {
    return tracee->threads[0].tid;
}

/* What follows "NAME:\t" in the text of /proc/PID/status, or "". */
const char *status_field(const char *status, const char *name);
int status_read(pid_t pid, char **ret);
