#include "supervisor/host/process/table.h"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "supervisor/host/base/watch.h"

/* Each service costs a few descriptors, and each app two. */
static void raise_descriptor_limit(ProcessTable *table) {
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) < 0 || limit.rlim_cur == limit.rlim_max)
        return;
    table->inherited_nofile = (ResourceLimit){true, limit.rlim_cur, limit.rlim_max};
    limit.rlim_cur = limit.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &limit);
}

int process_table_open(ProcessTable *table, sd_event *event, Error *error) {
    siginfo_t child;

    table->event = event;
    table->adopts_strangers =
        getpid() == 1 || waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0;
    TAILQ_INIT(&table->clearing);
    raise_descriptor_limit(table);
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) < 0)
        return error_errno(error, errno, "cannot become a subreaper");
    int r = hatches_open(&table->hatches);
    if (r < 0)
        return error_errno(error, r, "cannot create a socket pair");
    table->proc = opendir("/proc");
    return table->proc ? 0 : error_errno(error, errno, "cannot open /proc");
}

void process_table_close(ProcessTable *table) {
    watch_end(&table->recheck_timer);
    hatches_close(&table->hatches);
    if (table->proc)
        closedir(TAKE(table->proc));
}

static Tracked **bucket(ProcessTable *table, pid_t pid) {
    return &table->buckets[pid % TRACKED_BUCKETS];
}

/* The newest goes first, since an app's pid can be reused before its end has been reported. */
void track(Family *family, Tracked *tracked, Process process, TrackedEnded *ended) {
    Tracked **head = bucket(family->table, process.pid);
    *tracked = (Tracked){process, family, ended, *head};
    *head = tracked;
}

void untrack(ProcessTable *table, Tracked *tracked) {
    for (Tracked **link = bucket(table, tracked->process.pid); *link; link = &(*link)->next)
        if (*link == tracked) {
            *link = tracked->next;
            break;
        }
    process_done(&tracked->process);
}

Tracked *tracked_find(ProcessTable *table, pid_t pid) {
    Tracked *tracked = pid > 0 ? *bucket(table, pid) : NULL;
    while (tracked && tracked->process.pid != pid)
        tracked = tracked->next;
    return tracked;
}

void tracked_end(ProcessTable *table, Tracked *tracked, ExitStatus status) {
    untrack(table, tracked);
    tracked->ended(tracked, status);
}

Family *family_by_mark(const ProcessTable *table, Mark mark) {
    Family *family;

    LIST_FOREACH(family, &table->families, in_table)
        if (family->mark == mark)
            return family;
    return NULL;
}
