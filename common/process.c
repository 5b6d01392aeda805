#include "common/process.h"

#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/parse.h"

int process_open(pid_t pid, Process *ret) {
    int fd = pidfd_open(pid, 0);
    if (fd < 0)
        return -errno;
    *ret = (Process){.pid = pid, .fd = fd};
    return 0;
}

void process_done(Process *process) {
    close_fd(&process->fd);
    process->pid = 0;
}

int process_signal(const Process *process, int number) {
    if (process->fd < 0)
        return -ESRCH;
    return or_errno(pidfd_send_signal(process->fd, number, NULL, 0));
}

bool process_has_exited(const Process *process) {
    struct pollfd watch = {.fd = process->fd, .events = POLLIN};
    return process->fd < 0 || poll(&watch, 1, 0) > 0;
}

bool process_is_consistent(const Process *process) {
    char name[32];
    char info[256];

    snprintf(name, sizeof(name), "fdinfo/%d", process->fd);
    const char *row =
        proc_read(PROC_SELF, name, info, sizeof(info)) > 0 ? strstr(info, "\nPid:") : NULL;
    return row && strtol(row + strlen("\nPid:"), NULL, 10) == process->pid;
}

int proc_read(pid_t pid, const char *name, char *buffer, size_t size) {
    char path[64];

    if (pid == PROC_SELF)
        snprintf(path, sizeof(path), "/proc/self/%s", name);
    else
        snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
    return file_read_short(AT_FDCWD, path, buffer, size);
}

int proc_stat_parse(const char *stat, int place, uint64_t *ret) {
    /* The second field is the name, which may hold anything. */
    const char *field = strrchr(stat, ')');
    for (int at = 2; field && at < place; at++)
        field = strchr(field + 1, ' ');
    if (!field)
        return -ENODATA;
    *ret = strtoull(field, NULL, 10);
    return 0;
}

int proc_stat_number(pid_t pid, int place, uint64_t *ret) {
    char stat[PROC_STAT_SIZE];

    int r = proc_read(pid, "stat", stat, sizeof(stat));
    return r < 0 ? r : proc_stat_parse(stat, place, ret);
}

pid_t process_next(DIR *proc) {
    for (struct dirent *entry; (entry = readdir(proc));) {
        uint64_t pid;
        if (parse_unsigned(entry->d_name, INT_MAX, &pid) == 0)
            return (pid_t)pid;
    }
    return 0;
}

bool process_is_emulated(void) {
    char status[4096];

    /* qemu denies that there is seccomp, while the kernel below it reports on it. */
    return prctl(PR_GET_SECCOMP, 0L, 0L, 0L, 0L) < 0 && errno == EINVAL &&
           proc_read(PROC_SELF, "status", status, sizeof(status)) > 0 &&
           strstr(status, "\nSeccomp:");
}

void signals_reset(void) {
    sigset_t none;

    for (int number = 1; number < NSIG; number++) {
        if (signal(number, SIG_DFL) != SIG_ERR || number == SIGKILL || number == SIGSTOP)
            continue;
        /* glibc refuses to touch its own two signals, yet posix_spawn() leaves them ignored.
         * In the kernel's structure the handler comes first, and all zeroes is the default. */
        uintptr_t action[8] = {0};
        if (syscall(SYS_rt_sigaction, number, NULL, action, NSIG / 8) == 0 &&
            action[0] == (uintptr_t)SIG_IGN) {
            memset(action, 0, sizeof(action));
            syscall(SYS_rt_sigaction, number, action, NULL, NSIG / 8);
        }
    }
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}
