#include "supervisor/host/process/family.h"

#include <sys/wait.h>

#include "common/launch/cgroup.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/lineage.h"
#include "supervisor/host/process/tree.h"

/* Most ends come with a SIGCHLD or a zygote's report; for the rest it has to look again. */
#define RECHECK_MIN USEC_PER_MSEC
#define RECHECK_MAX USEC_PER_SEC
#define SWEEP_ROUNDS 2
#define FINAL_WAIT (2 * USEC_PER_SEC)

void family_begin(Family *family, ProcessTable *table, void *owner) {
    *family = (Family){table, owner, mark_make(table->nonce, ++table->last_serial), tree_ticks()};
    LIST_INSERT_HEAD(&table->families, family, in_table);
}

bool family_has_orphans(const Family *family) {
    AUTO_DONE(pids_done) Pids children = {0};
    TreeNode node;

    if (family->is_solitary)
        return false;
    tree_list_children(family->table->proc, getpid(), &children);
    for (size_t i = 0; i < children.count; i++) {
        pid_t pid = children.items[i];
        if (!tracked_find(family->table, pid) && lineage_of(family->table, pid) == family &&
            tree_read_node(pid, &node) >= 0 && !node.is_zombie)
            return true;
    }
    return false;
}

void family_clear(Family *family, int signal_number, const FamilyHooks *hooks) {
    ProcessTable *table = family->table;

    if (!family->clearing)
        TAILQ_INSERT_TAIL(&table->clearing, family, in_clearing);
    family->clearing = hooks;
    family->signal_due = signal_number;
    table->recheck_due = true;
    table->recheck_interval = RECHECK_MIN;
}

void family_end(Family *family) {
    ProcessTable *table = family->table;

    if (!table)
        return;
    if (family->clearing)
        TAILQ_REMOVE(&table->clearing, family, in_clearing);
    else if (!family->is_solitary)
        table->recheck_due = table->sweep_due = true;
    LIST_REMOVE(family, in_table);
    *family = (Family){0};
}

/* Adds it to the list of those dealt with if it gets a signal. */
static void deal_with_orphan(ProcessTable *table, pid_t pid, Pids *signalled) {
    AUTO_DONE(pids_done) Pids held = {0};
    Family *family = NULL;

    Fate fate = lineage_judge_orphan(table, pid, &family);
    if (fate == FATE_LEFT_ALONE)
        return;
    int signal_number = family ? family->signal_due : SIGKILL;
    if (family)
        family->has_strays = true;
    /* Its children become the supervisor's, and are found when it is reaped. */
    if (signal_number == SIGKILL) {
        table->sweep_due = true;
        (void)kill(pid, SIGKILL);
    } else if (signal_number != 0) {
        tree_hold(table->proc, pid, &held);
        tree_release(&held, signal_number);
        for (size_t i = 0; i < held.count; i++)
            (void)pids_add(signalled, held.items[i]);
    } else
        tree_wake(table->proc, pid);
}

/* A process that ends by itself meanwhile hands its children on, so one round may not be all. */
static void sweep(ProcessTable *table) {
    AUTO_DONE(pids_done) Pids signalled = {0};

    table->sweep_due = false;
    for (int round = 0; round < SWEEP_ROUNDS && (round == 0 || signalled.count > 0); round++) {
        AUTO_DONE(pids_done) Pids children = {0};
        tree_list_children(table->proc, getpid(), &children);
        for (size_t i = 0; i < children.count; i++)
            if (!tracked_find(table, children.items[i]) &&
                !pids_contain(&signalled, children.items[i]))
                deal_with_orphan(table, children.items[i], &signalled);
    }
}

/* Returns whether anything is left. */
static bool finish_round(Family *family) {
    bool any_left = family->clearing->kill_tracked(family) || family->has_strays;
    bool kills = family->signal_due == SIGKILL;

    if (!kills)
        family->signal_due = 0;
    if (!family->cgroup || cgroup_is_populated(family->cgroup->fd) <= 0)
        return any_left;
    if (kills)
        (void)cgroup_kill(family->cgroup->fd);
    return true;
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
    TAILQ_FOREACH(family, &table->clearing, in_clearing)
        family->has_strays = false;
    /* Also with cgroups, since pam_systemd moves a process out of its own. */
    if (table->sweep_due || !TAILQ_EMPTY(&table->clearing))
        sweep(table);

    for (Family *next = TAILQ_FIRST(&table->clearing); (family = next);) {
        next = TAILQ_NEXT(family, in_clearing);
        if (!finish_round(family))
            family->clearing->cleared(family);
    }
    usec_t again = TAILQ_EMPTY(&table->clearing) ? USEC_INFINITY : table->recheck_interval;
    (void)watch_time(table->event, usec_add(usec_now(), again), on_recheck, table,
                     &table->recheck_timer);
    return true;
}

static bool kill_descendants(ProcessTable *table) {
    AUTO_DONE(pids_done) Pids children = {0};
    bool any = false;

    tree_list_children(table->proc, getpid(), &children);
    for (size_t i = 0; i < children.count; i++) {
        pid_t pid = children.items[i];
        if (table->adopts_strangers && !lineage_of(table, pid) && mark_of(pid) == mark_of(getpid()))
            continue;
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
