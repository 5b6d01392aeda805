#include "supervisor/host/unit/app.h"

#include "common/text.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/lineage.h"
#include "supervisor/host/unit/faults.h"

static void app_free(App *app) {
    output_close(&app->output);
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

static void app_ended(Tracked *tracked, ExitStatus status) {
    App *app = (App *)tracked;
    bool expected = app->killed || is_ending(app->zygote) || (app->owner && is_ending(app->owner));

    faults_account_for(app->zygote, app->output.pid, status, &app->clues);
    child_kill_group(app->output.pid);
    output_drain(&app->output);
    /* Exit codes are between an app and its client. */
    if (status.signal != 0 && !expected)
        log_info("app %s (pid %d) of %s %s", app->name, app->output.pid, unit_name(app->zygote),
                 exit_status_format(status).text);
    app_free(app);
}

App *app_of(Tracked *tracked) {
    return tracked && tracked->ended == app_ended ? (App *)tracked : NULL;
}

static void app_kill(App *app) {
    app->killed = true;
    (void)process_signal(&app->tracked.process, SIGKILL);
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
        .output = {zygote->site->journal, &zygote->log, name, process.pid},
    };
    name = NULL;
    track(&zygote->family, &app->tracked, process, app_ended);

    int output_fd = message_take_fd(report, "output");
    if (output_fd >= 0)
        (void)output_attach(&app->output, output_fd);
    assign_owner(app, report);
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
    while (unit->apps.count > 0)
        app_free(unit->apps.items[unit->apps.count - 1]);
    vector_done(&unit->apps);
}
