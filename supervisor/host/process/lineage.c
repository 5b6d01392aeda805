#include "supervisor/host/process/lineage.h"

#include "supervisor/host/process/tree.h"

/* Pids are reused while /proc is read, so a walk up the tree could go round. */
#define DEPTH_MAX 4096

static Family *family_by_cgroup(const ProcessTable *table, pid_t pid) {
    auto_free char *path = cgroups_path_of(pid);
    Family *family;

    LIST_FOREACH(family, &table->families, in_table)
        if (path && family->cgroup && cgroups_contain(family->cgroup, path))
            return family;
    return NULL;
}

static Family *family_by_session(const ProcessTable *table, pid_t session) {
    Family *family;

    LIST_FOREACH(family, &table->families, in_table)
        if (session > 0 && family->session == session)
            return family;
    return NULL;
}

static Family *family_by_echo(const ProcessTable *table, unsigned echo) {
    Family *family;

    LIST_FOREACH(family, &table->families, in_table)
        if (mark_echo(family->mark) == echo)
            return family;
    return NULL;
}

static Family *family_of_orphan(const ProcessTable *table, pid_t pid, Mark mark) {
    if (mark_supervisor(mark) == table->nonce)
        return family_by_mark(table, mark);

    Family *family = family_by_cgroup(table, pid);
    if (!family)
        family = family_by_session(table, getsid(pid));
    /* With another supervisor's mark, as when a service runs one, it has that one's echo. */
    if (!family && !nonce_is_plausible(mark_supervisor(mark)))
        family = family_by_echo(table, mark_echo_of(pid));
    return family;
}

/* The first on the way up that is tracked, or is the supervisor's child. 0 if there is none. */
static pid_t find_head(ProcessTable *table, pid_t pid) {
    TreeNode node;

    for (int depth = 0; depth < DEPTH_MAX && pid > 0; depth++, pid = node.parent) {
        if (tracked_find(table, pid))
            return pid;
        if (tree_read_node(pid, &node) < 0)
            return 0;
        if (node.parent == getpid())
            return pid;
    }
    return 0;
}

Tracked *lineage_nearest_tracked(ProcessTable *table, pid_t pid) {
    pid_t head = find_head(table, pid);
    return head > 0 ? tracked_find(table, head) : NULL;
}

Family *lineage_of(ProcessTable *table, pid_t pid) {
    pid_t head = find_head(table, pid);
    if (head == 0)
        return NULL;

    const Tracked *tracked = tracked_find(table, head);
    return tracked ? tracked->family : family_of_orphan(table, head, mark_of(head));
}

/* It ends with the last of the families that it can be of. */
static Fate judge_by_age(const ProcessTable *table, pid_t pid, Family **ret_family) {
    Family *last = NULL;
    Family *family;
    TreeNode node;

    if (table->adopts_strangers || tree_read_node(pid, &node) < 0)
        return FATE_LEFT_ALONE;
    LIST_FOREACH(family, &table->families, in_table) {
        if (family->is_solitary || family->began > node.born)
            continue;
        if (!family->clearing)
            return FATE_LEFT_ALONE;
        if (!last || (family->signal_due != 0 && last->signal_due == 0))
            last = family;
    }
    *ret_family = last;
    return last ? FATE_CLEARED : FATE_KILLED;
}

Fate lineage_judge_orphan(ProcessTable *table, pid_t pid, Family **ret_family) {
    Mark mark = mark_of(pid);
    Family *family = family_of_orphan(table, pid, mark);

    *ret_family = family;
    if (family)
        return family->clearing ? FATE_CLEARED : FATE_LEFT_ALONE;
    if (mark_supervisor(mark) == table->nonce)
        return FATE_KILLED;
    return judge_by_age(table, pid, ret_family);
}
