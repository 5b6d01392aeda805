/* How a process ended. Code and signal travel apart, so a crash is never taken for a success. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Bad usage or bad input, in every program. EXIT_FAILURE is for an operation that failed. */
#define EXIT_USAGE 2
/* As a shell and ld.so have them. */
#define EXIT_CANNOT_EXECUTE 126
#define EXIT_NOT_FOUND 127

typedef struct ExitStatus {
    int code; /* meaningful when signal is 0 */
    int signal;
    bool dumped_core;
    bool out_of_memory; /* the OOM killer killed it, or the child whose end it passes on */
} ExitStatus;

static inline bool exit_status_is_success(ExitStatus status) {
    return status.signal == 0 && status.code == 0;
}

ExitStatus exit_status_from_wait(int wait_status);
ExitStatus exit_status_from_siginfo(const siginfo_t *info);
/* What waitpid() would have given in place of waitid(). */
int wait_status_from_siginfo(const siginfo_t *info);

typedef struct StatusText {
    char text[64];
} StatusText;

/* "SIGSEGV", or "signal 40" for one without a name. */
StatusText signal_format(int number);
/* "killed by SIGSEGV", "killed by SIGKILL (out of memory)" or "exited with status 3". */
StatusText exit_status_format(ExitStatus status);
/* The same, and whether a core was dumped, which depends on the machine. */
StatusText exit_status_describe(ExitStatus status);
