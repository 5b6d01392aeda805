#include "supervisor/host/process/family.h"

#include <sys/wait.h>

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/child.h"

/* Most ends come with a SIGCHLD or a zygote's report; for the rest it has to look again. */
#define RECHECK_MIN USEC_PER_MSEC
#define RECHECK_MAX USEC_PER_SEC
#define FINAL_WAIT (2 * USEC_PER_SEC)
#define CHILD_LIST_MAX ((size_t)1 << 20)

void family_begin(Family *family, ProcessTable *table, void *owner) {
    *family = (Family){table, owner, mark_make(table->nonce, ++table->last_serial), -1};
    LIST_INSERT_HEAD(&table->families, family, in_table);
}

void family_clear(Family *family, const FamilyHooks *hooks) {
    ProcessTable *table = family->table;

    if (!family->clearing)
        TAILQ_INSERT_TAIL(&table->clearing, family, in_clearing);
    family->clearing = hooks;
    table->recheck_due = true;
    table->recheck_interval = RECHECK_MIN;
}

void family_end(Family *family) {
    ProcessTable *table = family->table;

    if (!table)
        return;
    if (family->clearing)
        TAILQ_REMOVE(&table->clearing, family, in_clearing);
    else
        table->recheck_due = table->sweep_due = true;
    LIST_REMOVE(family, in_table);
    *family = (Family){.cgroup_fd = -1};
}

Family *family_by_mark(const ProcessTable *table, Mark mark) {
    Family *family;

    LIST_FOREACH(family, &table->families, in_table)
        if (family->mark == mark)
            return family;
    return NULL;
}

/* Returns whether it is one of ours that has no right to live. */
static bool kill_if_stray(ProcessTable *table, pid_t pid) {
    if (tracked_find(table, pid) || !is_own_child(pid))
        return false;
    Mark mark = mark_of(pid);
    Family *family = family_by_mark(table, mark);
    if (mark_supervisor(mark) != table->nonce || (family && !family->clearing))
        return false;

    if (family)
        family->has_strays = true;
    (void)kill(pid, SIGKILL);
    return true;
}

/* The kernel's own list, where it keeps one, is far quicker than all of /proc. It is exact as long
 * as no child is reaped meanwhile. */
static bool sweep_listed_children(ProcessTable *table) {
    auto_free char *list = NULL;

    if (file_read(dirfd(table->proc), "thread-self/children", CHILD_LIST_MAX, &list, NULL) < 0)
        return false;
    char *rest = list;
    for (pid_t pid; (pid = (pid_t)strtol(rest, &rest, 10)) > 0;)
        table->sweep_due |= kill_if_stray(table, pid);
    return true;
}

static void sweep(ProcessTable *table) {
    table->sweep_due = false;
    if (sweep_listed_children(table))
        return;
    rewinddir(table->proc);
    for (pid_t pid; (pid = process_next(table->proc)) > 0;)
        table->sweep_due |= kill_if_stray(table, pid);
}

/* Kills what it can, and returns whether anything is left. */
static bool kill_rest(Family *family) {
    bool any_left = family->clearing->kill_tracked(family->owner) || family->has_strays;

    if (family->cgroup_fd >= 0 && cgroup_is_populated(family->cgroup_fd) > 0) {
        (void)cgroup_kill(family->cgroup_fd);
        return true;
    }
    return any_left;
}

static int on_recheck(sd_event_source *source, usec_t time, void *userdata) {
    ProcessTable *table = userdata;

    table->recheck_interval = MIN(table->recheck_interval * 2, RECHECK_MAX);
    table->recheck_due = true;
    return 0;
}

bool families_step(ProcessTable *table) {
    Family *family;

    if (!table->recheck_due)
        return false;
    table->recheck_due = false;
    TAILQ_FOREACH(family, &table->clearing, in_clearing) {
        family->has_strays = false;
        table->sweep_due |= family->cgroup_fd < 0;
    }
    if (table->sweep_due)
        sweep(table);

    for (Family *next = TAILQ_FIRST(&table->clearing); (family = next);) {
        next = TAILQ_NEXT(family, in_clearing);
        if (!kill_rest(family))
            family->clearing->cleared(family->owner);
    }
    usec_t again = TAILQ_EMPTY(&table->clearing) ? USEC_INFINITY : table->recheck_interval;
    (void)watch_time(table->event, usec_add(usec_now(), again), on_recheck, table,
                     &table->recheck_timer);
    return true;
}

/* A child with no mark, or with the supervisor's own, was there before it: a shell's, say. */
static bool kill_descendants(ProcessTable *table) {
    Mark inherited = mark_of(getpid());
    bool any = false;

    rewinddir(table->proc);
    for (pid_t pid; (pid = process_next(table->proc)) > 0;)
        if (is_own_child(pid) && (tracked_find(table, pid) || mark_of(pid) != inherited)) {
            (void)kill(pid, SIGKILL);
            any = true;
        }
    return any;
}

void families_kill_all(ProcessTable *table) {
    static const struct timespec moment = {.tv_nsec = 10 * 1000 * 1000};
    usec_t deadline = usec_now() + FINAL_WAIT;
    sigset_t child_ended;

    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    while (table->proc && kill_descendants(table) && usec_now() < deadline) {
        (void)sigtimedwait(&child_ended, NULL, &moment);
        while (waitpid(-1, NULL, WNOHANG) > 0)
            continue;
    }
}
