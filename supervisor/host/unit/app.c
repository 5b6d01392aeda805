#include "supervisor/host/unit/app.h"

#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/lineage.h"
#include "supervisor/host/process/tree.h"
#include "supervisor/host/unit/faults.h"
#include "supervisor/host/unit/memory.h"

static void app_free(App *app) {
    output_close(&app->output);
    tail_done(&app->tail);
    watch_end(&app->stop_timer);
    untrack(app->zygote->site->processes, &app->tracked);
    vector_remove(&app->zygote->apps, app);
    if (app->owner)
        vector_remove(&app->owner->requested_apps, app);
    clues_done(&app->clues);
    free(app->name);
    free(app);
}

static bool is_ending(const Unit *unit) {
    return !unit_is_running(unit) || unit->state == STATE_STOPPING ||
           process_has_exited(&unit->main.process);
}

const Unit *app_ends_with(const App *app) {
    return app->owner && !is_ending(app->zygote) ? app->owner : app->zygote;
}

static void report_end(App *app) {
    const Site *site = app->zygote->site;

    output_drain(&app->output);
    if (site->reporter)
        site->reporter->app_ended(app, site->reporter_data);
    app_free(app);
}

static void app_ended(Tracked *tracked, ExitStatus status) {
    App *app = (App *)tracked;

    if (app->end == APP_END_UNASKED && status.signal == SIGKILL && is_ending(app_ends_with(app)))
        app->end = APP_END_WITH_OTHER;
    status.out_of_memory = memory_account_for_app(app, status);
    app->status = status;
    faults_account_for(app->zygote, app->output.pid, status, &app->clues);
    child_kill_group(app->output.pid);
    report_end(app);
}

App *app_of(Tracked *tracked) {
    return tracked && tracked->ended == app_ended ? (App *)tracked : NULL;
}

static void app_kill(App *app) {
    app->end = APP_END_WITH_OTHER;
    (void)process_signal(&app->tracked.process, SIGKILL);
}

static int on_stop_timeout(sd_event_source *source, usec_t time, void *userdata) {
    App *app = userdata;

    if (app->end == APP_END_ASKED)
        app->end = APP_END_FORCED;
    (void)process_signal(&app->tracked.process, SIGKILL);
    return 0;
}

int app_stop(App *app) {
    usec_t deadline = usec_add(usec_now(), unit_config(app->zygote)->stop_timeout);

    if (app->end != APP_END_UNASKED)
        return 0;
    int r = watch_time(app->zygote->site->event, deadline, on_stop_timeout, app, &app->stop_timer);
    if (r < 0)
        return r;
    app->end = APP_END_ASKED;
    tree_ask_to_stop(app->zygote->site->processes->proc, &app->tracked.process, SIGTERM);
    return 0;
}

/* The requester may have gone by now, and then its mark is all that is known of it. */
static void assign_owner(App *app, const Message *report) {
    ProcessTable *table = app->zygote->site->processes;
    pid_t pid = (pid_t)message_get_signed(report, "requester", 0);
    Mark mark = message_get_unsigned(report, "requester-mark", MARK_NONE);
    bool is_marked = mark_supervisor(mark) == table->nonce;
    const Family *family = is_marked ? family_by_mark(table, mark) : lineage_of(table, pid);
    if (!is_marked && !family)
        return;

    /* Apps are of their zygote's family, so an app that asks is known by its pid. */
    App *requester = app_of(tracked_find(table, pid));
    Unit *owner = requester ? requester->owner : family ? family->owner : NULL;
    if (owner && owner != app->zygote && vector_append(&owner->requested_apps, app) >= 0)
        app->owner = owner;

    bool owner_has_ended = owner ? !unit_is_running(owner) : !requester && !family;
    if (owner_has_ended)
        app_kill(app);
}

void app_add(Unit *zygote, Message *report) {
    Process process = PROCESS_NONE;
    auto_free char *name = text_escape(text_or(message_get(report, "name"), ""));
    auto_free App *fresh = malloc(sizeof(*fresh));

    int r = zygote_link_take_process(zygote->zygote, report, MARK_NONE, &process);
    if (r >= 0)
        r = name && fresh ? vector_append(&zygote->apps, fresh) : -ENOMEM;
    if (r < 0 || !fresh) {
        log_warning("cannot keep track of an app of %s: %s", unit_name(zygote), strerror(-r));
        process_done(&process);
        return;
    }
    App *app = TAKE(fresh);
    *app = (App){
        .zygote = zygote,
        .name = name,
        .uid = (uid_t)message_get_unsigned(report, "uid", 0),
        .output = {zygote->site->journal, &zygote->log, name, process.pid, &app->tail},
        .started_at = usec_now(),
    };
    name = NULL;
    track(&zygote->family, &app->tracked, process, app_ended);

    int output_fd = message_take_fd(report, "output");
    app->has_output = output_fd >= 0 && output_attach(&app->output, output_fd) >= 0;
    assign_owner(app, report);
    if (zygote->site->reporter)
        zygote->site->reporter->app_started(app, zygote->site->reporter_data);
}

static bool kill_all(const Vector *apps) {
    bool any_left = false;

    VECTOR_FOREACH(App, app, apps) {
        app_kill(app);
        any_left |= !process_has_exited(&app->tracked.process);
    }
    return any_left;
}

bool apps_kill(Unit *unit) {
    bool any_left = kill_all(&unit->requested_apps);
    return kill_all(&unit->apps) || any_left;
}

void apps_forget(Unit *unit) {
    VECTOR_FOREACH(App, app, &unit->requested_apps)
        app->owner = NULL;
    vector_done(&unit->requested_apps);
    /* A zygote can die between reaping an app and saying so. */
    while (unit->apps.count > 0) {
        App *app = unit->apps.items[unit->apps.count - 1];
        app->end = APP_END_WITH_OTHER;
        app->status = (ExitStatus){.signal = SIGKILL};
        report_end(app);
    }
    vector_done(&unit->apps);
}
