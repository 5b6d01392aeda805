/*
 * Nothing outlives its service. With a cgroup, that is emptied. Without one, the supervisor is the
 * subreaper: whatever escaped the process group becomes its child sooner or later, and is known by
 * its mark. Killing it orphans the next generation, until none is left.
 */
#include <sys/wait.h>

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "supervisor/host/internal.h"

/* Most ends come with a SIGCHLD or a zygote's report; for the rest it has to look again. */
#define RECHECK_MIN USEC_PER_MSEC
#define RECHECK_MAX USEC_PER_SEC
#define FINAL_WAIT (2 * USEC_PER_SEC)
#define CHILD_LIST_MAX ((size_t)1 << 20)

void leftovers_recheck(Host *host) {
    host->leftovers.due = true;
}

void leftovers_sweep_soon(Host *host) {
    host->leftovers.due = host->leftovers.sweep = true;
}

int leftovers_reserve(Host *host) {
    return vector_reserve(&host->leftovers.units, policy_services(host->policy)->count);
}

void leftovers_clear(Unit *unit) {
    Leftovers *leftovers = &unit->host->leftovers;

    (void)vector_append(&leftovers->units, unit);
    leftovers->due = true;
    leftovers->interval = RECHECK_MIN;
}

/* Returns whether it is one of ours that has no right to live. */
static bool kill_if_stray(Host *host, pid_t pid) {
    if (tracked_find(host, pid) || !is_own_child(pid))
        return false;
    Mark mark = mark_of(pid);
    if (mark_supervisor(mark) != host->nonce || job_has_mark(host, mark))
        return false;
    Unit *unit = unit_by_mark(host, mark);
    if (unit && unit_is_running(unit))
        return false;

    if (unit)
        unit->has_strays = true;
    (void)kill(pid, SIGKILL);
    return true;
}

/* The kernel's own list, where it keeps one, is far quicker than all of /proc. It is exact as long
 * as no child is reaped meanwhile. */
static bool sweep_listed_children(Host *host) {
    auto_free char *list = NULL;

    if (file_read(dirfd(host->proc), "thread-self/children", CHILD_LIST_MAX, &list, NULL) < 0)
        return false;
    char *rest = list;
    for (pid_t pid; (pid = (pid_t)strtol(rest, &rest, 10)) > 0;)
        host->leftovers.sweep |= kill_if_stray(host, pid);
    return true;
}

static void sweep(Host *host) {
    host->leftovers.sweep = false;
    if (sweep_listed_children(host))
        return;
    rewinddir(host->proc);
    for (pid_t pid; (pid = process_next(host->proc)) > 0;)
        host->leftovers.sweep |= kill_if_stray(host, pid);
}

/* Kills what it can, and returns whether anything is left. */
static bool kill_rest(Unit *unit) {
    /* Its end may never be reported: a zygote can die between reaping it and saying so. */
    bool main_lives = unit->main.process.pid > 0 && !process_has_exited(&unit->main.process);
    bool any_left = apps_kill(unit) || unit->has_strays || main_lives;

    if (unit->cgroup_fd >= 0 && cgroup_is_populated(unit->cgroup_fd) > 0) {
        (void)cgroup_kill(unit->cgroup_fd);
        return true;
    }
    return any_left;
}

static int on_recheck(sd_event_source *source, usec_t time, void *userdata) {
    Host *host = userdata;

    host->leftovers.interval = MIN(host->leftovers.interval * 2, RECHECK_MAX);
    leftovers_recheck(host);
    return 0;
}

bool leftovers_step(Host *host) {
    Leftovers *leftovers = &host->leftovers;
    Vector *units = &leftovers->units;

    if (!leftovers->due)
        return false;
    leftovers->due = false;
    VECTOR_FOREACH(Unit, unit, units) {
        unit->has_strays = false;
        leftovers->sweep |= unit->cgroup_fd < 0;
    }
    if (leftovers->sweep)
        sweep(host);

    size_t n_left = 0;
    VECTOR_FOREACH(Unit, unit, units)
        if (kill_rest(unit))
            units->items[n_left++] = unit;
        else
            unit_cleared(unit);
    units->count = n_left;
    (void)watch_time(host->event, n_left > 0 ? host->now + leftovers->interval : USEC_INFINITY,
                     on_recheck, host, &leftovers->timer);
    return true;
}

/* A child with no mark, or with the supervisor's own, was there before it: a shell's, say. */
static bool kill_descendants(Host *host) {
    Mark inherited = mark_of(getpid());
    bool any = false;

    rewinddir(host->proc);
    for (pid_t pid; (pid = process_next(host->proc)) > 0;)
        if (is_own_child(pid) && (tracked_find(host, pid) || mark_of(pid) != inherited)) {
            (void)kill(pid, SIGKILL);
            any = true;
        }
    return any;
}

void leftovers_done(Host *host) {
    static const struct timespec moment = {.tv_nsec = 10 * 1000 * 1000};
    usec_t deadline = usec_now() + FINAL_WAIT;
    sigset_t child_ended;

    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    while (host->proc && kill_descendants(host) && usec_now() < deadline) {
        (void)sigtimedwait(&child_ended, NULL, &moment);
        while (waitpid(-1, NULL, WNOHANG) > 0)
            continue;
    }
    watch_end(&host->leftovers.timer);
    vector_done(&host->leftovers.units);
}
