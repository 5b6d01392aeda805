/*
 * Assembles crash records, from the policy's actions and from what units and apps have kept.
 *
 * A run has at most one record. Whichever comes first begins it, a forced kill or the run's end,
 * and the escalation and the cascade are added to it. Workers that run out of memory have their
 * own.
 */
#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/log/message-ids.h"

#define LAST_LINES 50

static json_t *record_new(const char *role, const char *name, const char *kind,
                          const char *reason) {
    json_t *record = json_object();

    crash_set_number(record, "version", CRASH_FORMAT_VERSION);
    crash_set_number(record, "id", 0);
    crash_set_text(record, "name", name);
    crash_set_number(record, "time", usec_wall_clock());
    crash_set_text(record, "reason", reason);
    crash_set_text(record, "kind", kind);
    crash_set_text(record, "role", role);
    crash_set_number(record, "uptime", usec_now());
    return record;
}

static void add_process(json_t *record, pid_t pid, uid_t uid, unsigned abi, usec_t started_at) {
    if (pid > 0)
        crash_set_number(record, "pid", (uint64_t)pid);
    if (pid > 0 && uid != ID_UNCHANGED)
        crash_set_number(record, "uid", uid);
    if (abi > 0)
        crash_set_number(record, "abi", abi);
    crash_set_number(record, "ran_for", usec_since(usec_now(), started_at));
}

static void note_where_core_went(json_t *record) {
    char pattern[256] = "";
    Error note;

    (void)file_read_short(AT_FDCWD, "/proc/sys/kernel/core_pattern", pattern, sizeof(pattern));
    pattern[strcspn(pattern, "\n")] = '\0';
    if (strstr(pattern, "systemd-coredump"))
        error_format(&note, 0, "'coredumpctl dump %ju' gives the core.",
                     (uintmax_t)crash_number(record, "pid"));
    else
        error_format(&note, 0, "The core went where kernel.core_pattern says: %s%s", pattern,
                     strchr("/|@", pattern[0]) ? "" : ", in its working directory");
    crash_add_line(record, "notes", note.text);
}

static void add_status(json_t *record, ExitStatus status) {
    if (status.signal != 0)
        crash_set_text(record, "signal", signal_format(status.signal).text);
    else
        crash_set_number(record, "status", (uint64_t)status.code);
    crash_set_flag(record, "core_dumped", status.dumped_core);
    if (status.dumped_core)
        note_where_core_went(record);
}

static void add_clues(json_t *record, const Clues *clues) {
    char address[24];

    snprintf(address, sizeof(address), "0x%jx", (uintmax_t)clues->fault_address);
    crash_set_text(record, "signal_code", clues->signal_code);
    crash_set_text(record, "fault_address", clues->has_fault_address ? address : NULL);
    STRV_FOREACH(note, clues->notes.items)
        crash_add_line(record, "notes", note);
    (void)json_object_del(record, "backtrace");
    STRV_FOREACH(line, clues->backtrace.items)
        crash_add_line(record, "backtrace", line);
}

static void add_last_lines(json_t *record, const Tail *tail, LineFilter filter) {
    AUTO_DONE(lines_done) Lines lines = {0};

    (void)lines_collect(&lines, tail, filter);
    (void)json_object_set_new(record, "last_lines", json_array());
    for (size_t i = lines_last(&lines, LAST_LINES); i < lines.count; i++)
        crash_add_line(record, "last_lines", lines.items[i].text);
}

/* Returns its id, or 0 if it gets none. */
static uint64_t keep(Host *host, json_t *record, const Unit *unit, bool ends_loop) {
    if (!record || !crash_store_add(&host->crashes, record, ends_loop))
        return 0;

    JournalEntry entry = entry_about(unit, LOG_NOTICE, MESSAGE_CRASH, crash_text(record, "reason"));
    entry.pid = (pid_t)crash_number(record, "pid");
    entry.crash = crash_number(record, "id");
    journal_print(&host->journal, entry, "'zygotectl crashes %ju' has the record of %s",
                  (uintmax_t)entry.crash, crash_text(record, "name"));
    return entry.crash;
}

static json_t *record_of_unit(const Unit *unit, const char *kind, const char *reason) {
    const ServiceConfig *config = unit_config(unit);
    json_t *record = record_new(config->zygote ? "zygote" : "service", config->name, kind, reason);

    add_process(record, unit->latest.pid, config->unit ? ID_UNCHANGED : unit->uid,
                unit_abi_bits(unit), unit->latest.started_at);
    if (config->forked_by)
        crash_set_text(record, "zygote", config->forked_by->name);
    if (config->unit) {
        auto_free char *note = text_format("The journal has the output of %s.", config->unit);
        crash_add_line(record, "notes", text_or(note, ""));
    }
    return record;
}

static void point_to(Unit *unit, const json_t *record) {
    unit->last_crash.id = crash_number(record, "id");
    (void)text_replace(&unit->last_crash.reason, crash_text(record, "reason"));
}

/* The record of its latest run, or else a new one that is not kept yet. The caller unrefs it. */
static json_t *record_of_run(const Host *host, const Unit *unit, const char *kind,
                             const char *reason) {
    json_t *kept = crash_store_find(&host->crashes, unit->latest.crash);

    return kept ? json_incref(kept) : record_of_unit(unit, kind, reason);
}

/* A new record is kept last, since whether it is a repeat depends on all that it says. */
static void bring_up_to_date(Host *host, Unit *unit, json_t *record, bool ends_loop) {
    LatestRun *run = &unit->latest;

    add_last_lines(record, &unit->log.tail, unit_lines_of_run(unit));
    add_clues(record, &unit->clues);
    if (run->crash == 0 && (!run->is_unrecorded || ends_loop)) {
        run->crash = keep(host, record, unit, ends_loop);
        run->is_unrecorded = run->crash == 0;
    }
    if (crash_number(record, "id") == 0)
        return;
    strv_builder_done(&unit->clues.notes);
    point_to(unit, record);
    crash_store_changed(&host->crashes, record);
}

/* NULL for an end that calls for no record. */
static const char *kind_of_end(const Unit *unit, EndKind end) {
    if (end == END_HUNG)
        return "hang";
    if (end == END_NOT_STARTED)
        return "failed-start";
    if (end != END_CRASHED)
        return NULL;
    return unit->latest.status.out_of_memory ? "oom" : "crash";
}

static void on_ended(Host *host, Unit *unit, const Action *action) {
    const char *kind = kind_of_end(unit, action->end);
    /* After commands that are meant to cure it, it starts again. */
    bool ends_loop =
        action->trips_limit && unit_config(unit)->restart.limit.then.kind != ESCALATE_RUN;

    unit->latest.judged_at = host->now;
    if (!kind && unit->latest.crash == 0)
        return;
    AUTO(json_decref) json_t *record = record_of_run(host, unit, kind, action->text);
    crash_set_text(record, "kind", kind);
    crash_set_text(record, "reason", action->text);
    if (unit->latest.has_status)
        add_status(record, unit->latest.status);
    bring_up_to_date(host, unit, record, ends_loop);
}

/* It does not wait for the end, which never comes to a process that is stuck in the kernel. */
static void on_forced_kill(Host *host, Unit *unit, const Action *action) {
    bool had_record = unit->latest.crash > 0;
    const char *reason = text_or(text_after(action->text, unit_name(unit)), action->text);
    const char *kind = unit->latest.has_hung ? "hang" : "forced-kill";

    AUTO(json_decref) json_t *record = record_of_run(host, unit, kind, reason + (*reason == ' '));
    if (had_record)
        crash_add_line(record, "notes", action->text);
    bring_up_to_date(host, unit, record, false);
}

static void add_consequence(Host *host, json_t *record, const Action *action) {
    if (action->kind == ACTION_ESCALATION) {
        crash_set_text(record, "escalation", report_escalation_name(action->escalation));
        crash_set_text(record, "escalation_reason", action->text);
    } else {
        crash_set_flag(record, "cascade_restarts", action->members[0].restarts);
        for (const CascadeMember *member = action->members;
             member < action->members + action->n_members; member++)
            crash_add_member(record, service_name(member->service),
                             member->because_of ? service_name(member->because_of) : "");
    }
    crash_store_changed(&host->crashes, record);
}

/* An operator's stop can make a cascade from a service that ended long ago. */
static bool follows_from_end(const Host *host, const Unit *unit, const Action *action) {
    return (action->kind == ACTION_ESCALATION || action->kind == ACTION_CASCADE) &&
           unit->latest.judged_at == host->now;
}

void post_mortem_act(Host *host, const Action *action) {
    Unit *unit = action->service ? service_userdata(action->service) : NULL;
    json_t *record = unit ? crash_store_find(&host->crashes, unit->latest.crash) : NULL;

    if (!unit)
        return;
    if (action->kind == ACTION_ENDED)
        on_ended(host, unit, action);
    else if (action->kind == ACTION_WARNING && action->is_forced_kill)
        on_forced_kill(host, unit, action);
    else if (record && follows_from_end(host, unit, action))
        add_consequence(host, record, action);
    else if (action->kind == ACTION_REBOOT)
        crash_store_note_reboot(&host->crashes, unit_name(unit),
                                record ? crash_text(record, "escalation_reason") : NULL,
                                unit->latest.crash);
}

static json_t *record_of_app(const App *app, const char *kind, const char *reason) {
    json_t *record = record_new("app", app->name, kind, reason);

    add_process(record, app->output.pid, app->uid, unit_abi_bits(app->zygote), app->started_at);
    crash_set_text(record, "zygote", unit_name(app->zygote));
    crash_set_text(record, "owner", app->owner ? unit_name(app->owner) : NULL);
    add_last_lines(record, &app->tail, (LineFilter){0});
    if (!app->has_output)
        crash_add_line(record, "notes", "Its output went to the client that started it.");
    return record;
}

static uint64_t keep_for_app(Host *host, const App *app, json_t *record) {
    CrashLink *link = &app->zygote->last_app_crash;

    uint64_t id = keep(host, record, app->zygote, false);
    if (id > 0) {
        free(link->reason);
        *link = (CrashLink){id, text_format("%s: %s", app->name, crash_text(record, "reason"))};
    }
    return id;
}

uint64_t post_mortem_of_app(Host *host, const App *app, const char *kind, const char *reason) {
    AUTO(json_decref) json_t *record = record_of_app(app, kind, reason);

    add_status(record, app->status);
    add_clues(record, &app->clues);
    return keep_for_app(host, app, record);
}

uint64_t post_mortem_of_apps_workers(Host *host, const App *app, const char *reason) {
    AUTO(json_decref) json_t *record = record_of_app(app, "oom", reason);

    return keep_for_app(host, app, record);
}

uint64_t post_mortem_of_workers(Host *host, Unit *unit, const char *reason) {
    AUTO(json_decref) json_t *record = record_of_unit(unit, "oom", reason);

    add_last_lines(record, &unit->log.tail, unit_lines_of_run(unit));
    VECTOR_FOREACH(App, app, &unit->apps) {
        auto_free char *note = text_format("It may have been a worker of the app %s, pid %d.",
                                           app->name, app->output.pid);
        crash_add_line(record, "notes", text_or(note, ""));
    }
    uint64_t id = keep(host, record, unit, false);
    if (id > 0)
        point_to(unit, record);
    return id;
}
