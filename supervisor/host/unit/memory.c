#include "supervisor/host/unit/memory.h"

#include "common/fs.h"
#include "supervisor/host/process/lineage.h"

/* The kernel tells of a death only once the memory is freed, and a victim may be stuck. */
#define WORKER_PATIENCE (10 * USEC_PER_SEC)
#define PROCS_SIZE_MAX ((size_t)1 << 20)

/* An app that has just ended is no longer tracked, so it is known by its pid alone. */
static void on_kill_heard(const void *userdata, pid_t parent) {
    const Site *site = userdata;
    const Tracked *ancestor = lineage_nearest_tracked(site->processes, parent);

    VECTOR_FOREACH(Service, service, policy_services(site->policy)) {
        Unit *unit = service_userdata(service);
        if (!unit)
            continue;
        VECTOR_FOREACH(App, app, &unit->apps)
            if ((&app->tracked == ancestor || app->output.pid == parent) &&
                oom_watch_unclaimed(&unit->oom) > app->n_workers_lost)
                app->n_workers_lost++;
    }
}

static bool has_doomed_member(const Cgroup *cgroup) {
    auto_free char *procs = NULL;

    if (file_read(cgroup->fd, "cgroup.procs", PROCS_SIZE_MAX, &procs, NULL) < 0)
        return false;
    char *rest = procs;
    for (pid_t pid; (pid = (pid_t)strtol(rest, &rest, 10)) > 0;) {
        AUTO_DONE(process_done) Process member = PROCESS_NONE;
        if (process_open(pid, &member) >= 0 && process_is_doomed(&member))
            return true;
    }
    return false;
}

static bool awaits_claim(void *owner, usec_t waited) {
    const Unit *unit = owner;

    VECTOR_FOREACH(App, app, &unit->apps)
        if (process_is_doomed(&app->tracked.process))
            return true;
    return process_is_doomed(&unit->main.process) ||
           (unit->apps.count > 0 && waited < WORKER_PATIENCE && has_doomed_member(&unit->cgroup));
}

static void report_workers(Unit *unit, App *app, uint64_t at_most) {
    uint64_t count = oom_watch_take(&unit->oom, at_most);

    if (app)
        app->n_workers_lost = 0;
    if (count > 0 && unit->site->reporter)
        unit->site->reporter->workers_killed(unit, app, count, unit->site->reporter_data);
}

static void settle(void *owner) {
    Unit *unit = owner;

    kill_feed_drain(unit->site->kills);
    VECTOR_FOREACH(App, app, &unit->apps)
        report_workers(unit, app, app->n_workers_lost);
    report_workers(unit, NULL, UINT64_MAX);
}

void memory_watch(Unit *unit) {
    static const OomHooks hooks = {awaits_claim, settle};
    const Site *site = unit->site;

    oom_watch_open(&unit->oom, site->event, &unit->cgroup, &hooks, unit);
    /* Without it, a record names the apps that the worker may have belonged to. */
    if (unit->oom.events && unit_config(unit)->zygote)
        (void)kill_feed_open(site->kills, site->event, on_kill_heard, site);
}

bool memory_account_for_app(App *app, ExitStatus status) {
    kill_feed_drain(app->zygote->site->kills);
    bool is_victim = (app->end == APP_END_UNASKED || app->end == APP_END_ASKED) &&
                     oom_watch_claim(&app->zygote->oom, status);

    /* A shell that passes its child's end on has one record for both. */
    if (is_victim && status.signal == 0 && app->n_workers_lost > 0)
        app->n_workers_lost--;
    if (app->n_workers_lost > 0) {
        output_drain(&app->output);
        report_workers(app->zygote, app, app->n_workers_lost);
    }
    return is_victim;
}
