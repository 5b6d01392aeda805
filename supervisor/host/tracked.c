#include "supervisor/host/tracked.h"

#include "supervisor/host/internal.h"

static Tracked **bucket(Host *host, pid_t pid) {
    return &host->tracked.buckets[pid % TRACKED_BUCKETS];
}

/* The newest goes first, since an app's pid can be reused before its end has been reported. */
void track(Host *host, Tracked *tracked, Process process, TrackedEnded *ended) {
    Tracked **head = bucket(host, process.pid);
    *tracked = (Tracked){process, ended, *head};
    *head = tracked;
}

void untrack(Host *host, Tracked *tracked) {
    for (Tracked **link = bucket(host, tracked->process.pid); *link; link = &(*link)->next)
        if (*link == tracked) {
            *link = tracked->next;
            break;
        }
    process_done(&tracked->process);
}

Tracked *tracked_find(Host *host, pid_t pid) {
    Tracked *tracked = pid > 0 ? *bucket(host, pid) : NULL;
    while (tracked && tracked->process.pid != pid)
        tracked = tracked->next;
    return tracked;
}

void tracked_end(Host *host, Tracked *tracked, ExitStatus status) {
    untrack(host, tracked);
    tracked->ended(tracked, status);
}
