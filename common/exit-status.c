#include "common/exit-status.h"

#include <sys/wait.h>

#include "common/cleanup.h"

#define STATUS_CONTINUED 0xffff

ExitStatus exit_status_from_wait(int wait_status) {
    if (WIFSIGNALED(wait_status))
        return (ExitStatus){.signal = WTERMSIG(wait_status), .dumped_core = WCOREDUMP(wait_status)};
    return (ExitStatus){.code = WEXITSTATUS(wait_status)};
}

ExitStatus exit_status_from_siginfo(const siginfo_t *info) {
    if (info->si_code == CLD_EXITED)
        return (ExitStatus){.code = info->si_status};
    return (ExitStatus){.signal = info->si_status, .dumped_core = info->si_code == CLD_DUMPED};
}

StatusText signal_format(int number) {
    const char *name = sigabbrev_np(number);
    StatusText out;

    if (name)
        snprintf(out.text, sizeof(out.text), "SIG%s", name);
    else
        snprintf(out.text, sizeof(out.text), "signal %d", number);
    return out;
}

StatusText exit_status_format(ExitStatus status) {
    const char *why = status.out_of_memory ? " (out of memory)" : "";
    StatusText out;

    if (status.signal != 0)
        snprintf(out.text, sizeof(out.text), "killed by %.24s%s", signal_format(status.signal).text,
                 why);
    else
        snprintf(out.text, sizeof(out.text), "exited with status %d%s", status.code, why);
    return out;
}

StatusText exit_status_describe(ExitStatus status) {
    StatusText out;

    snprintf(out.text, sizeof(out.text), "%.48s%s", exit_status_format(status).text,
             status.dumped_core ? " (core dumped)" : "");
    return out;
}

int wait_status_from_siginfo(const siginfo_t *info) {
    switch (info->si_code) {
    case CLD_EXITED:
        return W_EXITCODE(info->si_status, 0);
    case CLD_KILLED:
        return info->si_status;
    case CLD_DUMPED:
        return info->si_status | WCOREFLAG;
    case CLD_CONTINUED:
        return STATUS_CONTINUED;
    default:
        return W_STOPCODE(info->si_status);
    }
}
