#include "supervisor/host/process/child.h"

#include <selinux/selinux.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "common/control/message.h"
#include "common/log.h"

static pid_t fork_through_hatch(Hatches *hatches, int cgroup_fd, Launch *launch, int *report_fd) {
    int *fds[LAUNCH_FDS_MAX + 2] = {report_fd};
    size_t count = 1;

    /* A policy may let the supervisor make a service's socket, and yet not receive it. */
    if (launch->n_fds > STDERR_FILENO + 1 && is_selinux_enabled() > 0)
        return -1;
    for (size_t n = 0; n < launch->n_fds; n++)
        if (launch->fds[n] >= 0)
            fds[count++] = &launch->fds[n];
    if (launch->cgroup_fd >= 0)
        fds[count++] = &launch->cgroup_fd;
    return hatches_fork(hatches, cgroup_fd, fds, count);
}

int child_fork(ProcessTable *table, const Cgroup *cgroup, Launch *launch, Child *ret,
               Error *error) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return error_errno(error, errno, "cannot create a socket pair");
    auto_close int parent_end = pair[0];
    auto_close int child_end = pair[1];

    int cgroup_fd = cgroup && cgroup->takes_clones ? cgroup->fd : -1;
    pid_t pid = fork_through_hatch(&table->hatches, cgroup_fd, launch, &child_end);
    if (pid < 0 && cgroup_fd >= 0)
        pid = cgroups_fork_into(cgroup_fd);
    bool in_cgroup = pid >= 0 && cgroup_fd >= 0;
    if (pid < 0)
        pid = fork();
    if (pid < 0)
        return error_errno(error, errno, "cannot fork");
    if (pid == 0) {
        /* Its number may be another descriptor's by now. */
        parent_end = -1;
        log_set_sink(NULL, NULL);
        *ret = (Child){PROCESS_NONE, take_fd(&child_end), in_cgroup};
        return 0;
    }

    /* This frees the descriptor that the pidfd needs. */
    close_fd(&child_end);
    int r = process_open(pid, &ret->process);
    if (r < 0) {
        (void)kill(pid, SIGKILL);
        return error_errno(error, r, "cannot open a pidfd");
    }
    ret->report_fd = take_fd(&parent_end);
    ret->in_cgroup = in_cgroup;
    return 0;
}

void child_fail(int report_fd, const char *verb, const Error *error) {
    Message report = message_new(verb);
    message_add(&report, "error", "%s", error->text);
    (void)message_send(report_fd, &report);
    _exit(EXIT_NOT_FOUND);
}

/* Leaves the zombie in place. Returns 1 if there is one, 0 if the child lives, or -ECHILD. */
static int peek(idtype_t type, pid_t pid, siginfo_t *info) {
    info->si_pid = 0;
    if (waitid(type, (id_t)pid, info, WEXITED | WNOHANG | WNOWAIT) < 0)
        return -errno;
    return info->si_pid > 0;
}

bool is_own_child(pid_t pid) {
    siginfo_t info;
    return peek(P_PID, pid, &info) >= 0;
}

void child_kill_group(pid_t pid) {
    /* Until it is reaped it holds the number, so this can only be its own group. */
    if (pid > 1 && is_own_child(pid))
        (void)kill(-pid, SIGKILL);
}

static void reap(ProcessTable *table, const siginfo_t *info) {
    Tracked *tracked = tracked_find(table, info->si_pid);

    hatches_forget(&table->hatches, info->si_pid);
    if (tracked)
        tracked_end(table, tracked, exit_status_from_siginfo(info));
    (void)waitpid(info->si_pid, NULL, WNOHANG);
    table->recheck_due = true;
}

void child_reap(ProcessTable *table, pid_t pid) {
    siginfo_t info;
    if (tracked_find(table, pid) && peek(P_PID, pid, &info) > 0)
        reap(table, &info);
}

void children_reap(ProcessTable *table) {
    siginfo_t info;
    while (peek(P_ALL, 0, &info) > 0)
        reap(table, &info);
}
