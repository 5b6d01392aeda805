#include "supervisor/host/process/hatch.h"

#include <linux/sched.h>
#include <signal.h>
#include <sys/syscall.h>

#include "common/cleanup.h"
#include "common/exit-status.h"

enum {
    INSIDE,
    OUTSIDE
};

int hatches_open(Hatches *hatches) {
    for (; hatches->count < HATCHES; hatches->count++) {
        Hatch *hatch = &hatches->items[hatches->count];
        if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, hatch->ends) < 0)
            return -errno;
    }
    return 0;
}

void hatches_close(Hatches *hatches) {
    while (hatches->count > 0) {
        Hatch *hatch = &hatches->items[--hatches->count];
        close_fd(&hatch->ends[INSIDE]);
        close_fd(&hatch->ends[OUTSIDE]);
    }
}

/* Whether there was anything. Descriptors are dropped, unless the flag is MSG_PEEK. */
static bool look(const Hatch *hatch, int flag) {
    return recv(hatch->ends[OUTSIDE], &(char){0}, 1, MSG_DONTWAIT | flag) > 0;
}

static bool put(const Hatch *hatch, int *const *fds, size_t n_fds) {
    int numbers[UNIX_SOCKET_FDS_MAX];

    for (size_t i = 0; i < n_fds; i++)
        numbers[i] = *fds[i];
    return unix_socket_send(hatch->ends[INSIDE], &(struct iovec){"", 1}, 1, numbers, n_fds) > 0;
}

static void take(const Hatch *hatch, int *const *fds, size_t n_fds) {
    int outside = hatch->ends[OUTSIDE];
    ReceivedFds received = {0};

    if (close_range((unsigned)outside + 1, ~0U, CLOSE_RANGE_UNSHARE) < 0 ||
        unix_socket_receive(outside, &(char){0}, 1, &received) < 0 || received.count != n_fds)
        _exit(EXIT_NOT_FOUND);
    for (size_t i = 0; i < n_fds; i++)
        *fds[i] = received.fds[i];
}

static Hatch *find_empty(Hatches *hatches) {
    for (size_t i = 0; i < hatches->count; i++)
        if (!look(&hatches->items[i], MSG_PEEK))
            return &hatches->items[i];
    return NULL;
}

pid_t hatches_fork(Hatches *hatches, int cgroup_fd, int *const *fds, size_t n_fds) {
    struct clone_args arguments = {
        .flags = CLONE_FILES | (cgroup_fd >= 0 ? CLONE_INTO_CGROUP : 0),
        .exit_signal = SIGCHLD,
        .cgroup = (uint64_t)MAX(cgroup_fd, 0),
    };
    Hatch *hatch = find_empty(hatches);

    if (!hatch || n_fds > UNIX_SOCKET_FDS_MAX || !put(hatch, fds, n_fds))
        return -1;
    hatch->taker = (pid_t)syscall(SYS_clone3, &arguments, sizeof(arguments));
    if (hatch->taker == 0)
        take(hatch, fds, n_fds);
    else if (hatch->taker < 0)
        (void)look(hatch, 0);
    return hatch->taker;
}

void hatches_forget(Hatches *hatches, pid_t pid) {
    for (size_t i = 0; i < hatches->count; i++)
        if (hatches->items[i].taker == pid)
            (void)look(&hatches->items[i], 0);
}
