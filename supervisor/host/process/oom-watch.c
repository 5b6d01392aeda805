#include "supervisor/host/process/oom-watch.h"

#include <fcntl.h>

#include "supervisor/host/base/watch.h"

/* The kernel counts before it kills, and a shell then has to pass the news on. */
#define GRACE (250 * USEC_PER_MSEC)
#define EXIT_CHILD_KILLED (128 + SIGKILL)

/* Reading the file also ends its readiness. */
static void count_kills(OomWatch *watch) {
    char text[256] = "";

    if (!watch->events ||
        pread(sd_event_source_get_io_fd(watch->events), text, sizeof(text) - 1, 0) < 0) {
        watch_end(&watch->events);
        return;
    }
    const char *row = strstr(text, "\noom_kill ");
    if (row)
        watch->n_kills = strtoull(row + strlen("\noom_kill "), NULL, 10);
}

static int on_grace_over(sd_event_source *source, usec_t time, void *userdata) {
    OomWatch *watch = userdata;

    if (watch->n_kills > watch->n_explained &&
        watch->hooks->awaits_claim(watch->owner, usec_since(usec_now(), watch->grace_began)))
        return watch_move(source, usec_now() + GRACE);
    watch_end(&watch->grace);
    watch->hooks->settle(watch->owner);
    return 0;
}

static void look(OomWatch *watch) {
    count_kills(watch);
    if (!watch->events || watch->grace || watch->n_kills == watch->n_explained)
        return;
    watch->grace_began = usec_now();
    (void)watch_time(sd_event_source_get_event(watch->events), watch->grace_began + GRACE,
                     on_grace_over, watch, &watch->grace);
}

static int on_events(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    look(userdata);
    return 0;
}

void oom_watch_open(OomWatch *watch, sd_event *event, const Cgroup *cgroup, const OomHooks *hooks,
                    void *owner) {
    auto_close int fd =
        cgroup->fd < 0 ? -1 : openat(cgroup->fd, "memory.events", O_RDONLY | O_CLOEXEC);

    *watch = (OomWatch){hooks, owner};
    if (fd < 0 || sd_event_add_io(event, &watch->events, fd, EPOLLPRI, on_events, watch) < 0)
        return;
    (void)sd_event_source_set_io_fd_own(watch->events, true);
    take_fd(&fd);
    /* The cgroup may be left from an earlier run. */
    count_kills(watch);
    watch->n_explained = watch->n_kills;
}

void oom_watch_close(OomWatch *watch) {
    if (oom_watch_unclaimed(watch) > 0)
        watch->hooks->settle(watch->owner);
    watch_end(&watch->events);
    watch_end(&watch->grace);
    *watch = (OomWatch){0};
}

uint64_t oom_watch_unclaimed(OomWatch *watch) {
    look(watch);
    return watch->n_kills - watch->n_explained;
}

uint64_t oom_watch_take(OomWatch *watch, uint64_t at_most) {
    uint64_t count = MIN(at_most, watch->n_kills - watch->n_explained);

    watch->n_explained += count;
    return count;
}

bool oom_watch_claim(OomWatch *watch, ExitStatus status) {
    if (status.signal != SIGKILL && (status.signal != 0 || status.code != EXIT_CHILD_KILLED))
        return false;
    look(watch);
    return oom_watch_take(watch, 1) > 0;
}

bool process_is_doomed(const Process *process) {
    char status[4096];

    if (process->fd < 0)
        return false;
    if (process_has_exited(process) ||
        proc_read(process->pid, "status", status, sizeof(status)) < 0)
        return true;
    const char *row = strstr(status, "\nShdPnd:");
    return row && strtoull(row + strlen("\nShdPnd:"), NULL, 16) & 1U << (SIGKILL - 1);
}
