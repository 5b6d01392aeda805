/* Reports what the policy does not hear of: apps, and workers that ran out of memory. */
#include "common/text.h"
#include "supervisor/host/internal.h"

static Record record_of_app(const Host *host, const App *app, const char *state, const char *text) {
    Record record = report_begin(host, "app", app->zygote->service, text);

    record.state = state;
    record.app = strdup(app->name);
    record.pid = app->output.pid;
    record.client_has_output = !app->has_output;
    record.crash = 0;
    record.rank = RANK_APP;
    return record;
}

static void on_app_started(App *app, void *host) {
    auto_free char *text = app->owner ? text_format("for %s", unit_name(app->owner)) : NULL;

    report_remember(host, record_of_app(host, app, "started", text));
}

/* These are how a program is told to end, as systemd too has it. */
static bool is_request_to_end(int number) {
    return number == SIGTERM || number == SIGINT || number == SIGHUP || number == SIGPIPE;
}

/* NULL for an end that calls for no record. */
static const char *kind_of_end(const App *app) {
    int number = app->status.signal;

    if (app->status.out_of_memory)
        return "oom";
    if (number == SIGKILL && app->end == APP_END_FORCED)
        return "forced-kill";
    if (number != 0)
        return is_request_to_end(number) || (number == SIGKILL && app->end == APP_END_WITH_OTHER)
                   ? NULL
                   : "crash";
    /* A client that takes the output takes the status too, which may be no more than an answer. */
    return app->status.code != 0 && app->has_output && app->end == APP_END_UNASKED ? "crash" : NULL;
}

static void describe_end(const App *app, Error *text) {
    StatusText status = exit_status_describe(app->status);

    if (app->status.signal == SIGKILL && app->end == APP_END_FORCED)
        error_format(text, 0, "stopped by an operator; killed after %s: its stop-timeout was up",
                     usec_format(unit_config(app->zygote)->stop_timeout).text);
    else if (app->end == APP_END_ASKED || app->end == APP_END_FORCED)
        error_format(text, 0, "stopped by an operator; %s", status.text);
    else if (app->end == APP_END_WITH_OTHER && !kind_of_end(app))
        error_format(text, 0, "ended with %s", unit_name(app_ends_with(app)));
    else
        error_format(text, 0, "%s", status.text);
}

static void on_app_ended(App *app, void *userdata) {
    Host *host = userdata;
    const char *kind = kind_of_end(app);
    Error text;

    describe_end(app, &text);
    Record record = record_of_app(host, app, kind ? "crashed" : "ended", text.text);
    if (kind) {
        JournalEntry entry = entry_about(app->zygote, LOG_NOTICE, NULL, text.text);
        entry.pid = app->output.pid;
        entry.crash = record.crash = post_mortem_of_app(host, app, kind, text.text);
        journal_print(&host->journal, entry, "app %s (pid %d) of %s %s", app->name, entry.pid,
                      unit_name(app->zygote), text.text);
    }
    if (record.crash > 0)
        record.rank = RANK_NOTABLE;
    report_remember(host, record);
}

static void on_workers_killed(Unit *unit, const App *app, uint64_t count, void *userdata) {
    Host *host = userdata;
    JournalEntry entry = entry_about(unit, LOG_WARNING, NULL, NULL);
    Error reason;
    Error text;

    error_format(&reason, 0, "out of memory: the OOM killer killed %ju of its%s workers",
                 (uintmax_t)count, unit_config(unit)->zygote && !app ? " or its apps'" : "");
    error_format(&text, 0, "%s%s ran %s", app ? "the app " : "", app ? app->name : unit_name(unit),
                 reason.text);
    Record record = report_begin(host, "warning", unit->service, text.text);
    if (app)
        entry.pid = record.pid = app->output.pid;
    entry.crash = record.crash = app ? post_mortem_of_apps_workers(host, app, reason.text)
                                     : post_mortem_of_workers(host, unit, reason.text);
    journal_print(&host->journal, entry, "%s", text.text);
    report_remember(host, record);
    unit_announce(unit);
}

const SiteReporter report_apps_and_workers = {on_app_started, on_app_ended, on_workers_killed};
