/* Collects children, and kills what they leave in their process groups and cgroups. */
#include <signal.h>
#include <sys/wait.h>

#include "common/exit-status.h"
#include "common/vector.h"
#include "zygote/child/app-cgroup.h"
#include "zygote/server/internal.h"

/* Waiting for any child makes the kernel walk them all, so with many that is done less often. */
#define SWEEP_PAUSE_PER_CHILD ((usec_t)10)
#define TIDY_PAUSE (20 * USEC_PER_MSEC)
#define FINISH_PATIENCE (5 * USEC_PER_SEC)

static void remove_cgroup(Server *server, pid_t pid) {
    Reaper *reaper = &server->reaper;

    int r = app_cgroup_remove(server->heritage->cgroup, pid);
    bool may_pass = r == -EBUSY || r == -EMFILE || r == -ENFILE || r == -ENOMEM;
    if (!may_pass || array_reserve(&reaper->untidy, &reaper->untidy_capacity, reaper->n_untidy + 1,
                                   sizeof(pid)) < 0)
        return;
    reaper->untidy[reaper->n_untidy++] = pid;
    timer_set(reaper->tidy, usec_now() + TIDY_PAUSE);
}

static void on_tidy(void *userdata) {
    Server *server = userdata;
    Reaper *reaper = &server->reaper;
    size_t count = reaper->n_untidy;

    /* Those that are still busy go back in at the front. A new child may have the pid by now. */
    reaper->n_untidy = 0;
    for (size_t i = 0; i < count; i++)
        if (!child_find(server, reaper->untidy[i]))
            remove_cgroup(server, reaper->untidy[i]);
}

/* Deals with one change of state. False if there is none. */
static bool collect(Server *server, idtype_t which, pid_t pid) {
    siginfo_t info = {0};

    /* It stays a zombie for now, so that its pid and its group's cannot pass to another. */
    if (waitid(which, (id_t)pid, &info, WEXITED | WSTOPPED | WCONTINUED | WNOHANG | WNOWAIT) < 0 ||
        info.si_pid == 0)
        return false;
    pid = info.si_pid;
    int status = wait_status_from_siginfo(&info);
    Child *child = child_find(server, pid);

    if (WIFSTOPPED(status) || WIFCONTINUED(status)) {
        info.si_pid = 0;
        (void)waitid(P_PID, (id_t)pid, &info, WSTOPPED | WCONTINUED | WNOHANG);
        if (child && info.si_pid != 0)
            child_stopped_or_continued(child, wait_status_from_siginfo(&info));
        return true;
    }

    if (child)
        child_exited(child, status);
    /* What a service leaves is the supervisor's to end, and gets time for that. */
    if (child && child->spawn_id == 0)
        child_signal(child, SIGKILL, true);
    (void)waitpid(pid, NULL, 0);
    if (child) {
        remove_cgroup(server, pid);
        child_reaped(child, status);
    }
    return true;
}

static void on_sweep(void *userdata) {
    Server *server = userdata;
    size_t n_left = server->n_children + 1;

    /* Bounded, because an app that keeps being stopped and continued always has news. */
    while (n_left > 0 && collect(server, P_ALL, 0))
        n_left--;
    server->reaper.last_sweep = usec_now();
    if (n_left == 0)
        timer_set(server->reaper.sweep, server->reaper.last_sweep);
}

void reaper_notice(Server *server, pid_t pid) {
    if (pid > 0)
        (void)collect(server, P_PID, pid);
    timer_set(server->reaper.sweep,
              server->reaper.last_sweep + server->n_children * SWEEP_PAUSE_PER_CHILD);
}

void reaper_init(Server *server) {
    server->reaper.sweep = loop_add_timer(&server->loop, on_sweep, server);
    server->reaper.tidy = loop_add_timer(&server->loop, on_tidy, server);
}

void reaper_finish(Server *server) {
    usec_t deadline = usec_now() + FINISH_PATIENCE;
    sigset_t child_ended;

    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    for (size_t i = 0; i < CHILD_BUCKETS; i++) {
        Child *child;
        LIST_FOREACH(child, &server->children[i], in_bucket)
            child_discard(child);
    }
    while ((server->n_children > 0 || server->reaper.n_untidy > 0) && usec_now() < deadline) {
        /* No signal says that a cgroup has become empty. */
        (void)sigtimedwait(&child_ended, NULL, &(struct timespec){.tv_nsec = 1000000});
        on_sweep(server);
        on_tidy(server);
    }
}
