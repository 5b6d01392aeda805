/* Puts what happens into words: for the log, the history, and the status line. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/log/message-ids.h"

#define NAMES_IN_STATUS 3

/* The unit, the identifier and the cause may each be NULL. */
#define report_about(host, unit, priority, message_id, cause, ...) \
    journal_print(&(host)->journal, entry_about(unit, priority, message_id, cause), __VA_ARGS__)

Record report_begin(const Host *host, const char *kind, const Service *service, const char *text) {
    const Unit *unit = service ? service_userdata(service) : NULL;

    return (Record){
        .usec = host->now - host->started_at,
        .wall_clock = usec_wall_clock(),
        .kind = kind,
        .service = service ? strdup(service_name(service)) : NULL,
        .text = text_escape(text_or(text, "")),
        .pid = unit ? unit->main.process.pid : 0,
        .crash = unit ? unit->latest.crash : 0,
    };
}

void report_remember(Host *host, Record record) {
    const Record *kept = history_add(&host->history, record);
    if (kept)
        host->observer->recorded(kept, host->observer->userdata);
}

void report_record(Host *host, const char *kind, const Service *service, const char *text) {
    report_remember(host, report_begin(host, kind, service, text));
}

static void log_state(Host *host, const Unit *unit, const Action *action) {
    const char *name = service_name(action->service);
    ServiceStatus status = service_status(action->service);
    char as_pid[24] = "";

    switch (action->state) {
    case STATE_RUNNING:
        if (unit->output.pid > 0)
            snprintf(as_pid, sizeof(as_pid), " as pid %d", unit->output.pid);
        report_about(host, unit, LOG_INFO, MESSAGE_STARTED, status.cause, "%s is running%s%s (%s)",
                     name, as_pid, unit->emulated ? ", emulated" : "", status.cause);
        break;
    case STATE_STOPPED:
        report_about(host, unit, LOG_INFO, MESSAGE_STOPPED, action->text, "%s is stopped: %s", name,
                     action->text);
        break;
    case STATE_FAILED:
    case STATE_UNAVAILABLE:
        report_about(host, unit, LOG_ERR, MESSAGE_FAILED, action->text, "%s %s: %s", name,
                     action->state == STATE_FAILED ? "has failed" : "is unavailable", action->text);
        break;
    case STATE_RESTARTING:
        /* A death has been logged as a cascade, but a failed start makes none. */
        if (unit->stage == STAGE_IDLE && unit->state == STATE_STARTING)
            report_about(host, unit, LOG_ERR, MESSAGE_FAILED, action->text, "%s %s", name,
                         action->text);
        break;
    default:
        break;
    }
}

/* From one success of a periodic job to the next. */
static bool is_routine(const Unit *unit, ServiceState state) {
    return unit->has_succeeded && unit_config(unit)->restart.when == RESTART_ALWAYS &&
           (state == STATE_RESTARTING || state == STATE_STARTING || state == STATE_RUNNING);
}

static void report_state(Host *host, const Action *action) {
    const Unit *unit = service_userdata(action->service);
    Record record = report_begin(host, "state", action->service, action->text);

    record.state = service_state_names[action->state];
    /* A short-lived process may have been reaped already. */
    if (action->state == STATE_RUNNING)
        record.pid = unit->output.pid;
    if (action->state == STATE_STARTING)
        record.crash = 0;
    if (is_routine(unit, action->state))
        record.rank = RANK_ROUTINE;
    else
        log_state(host, unit, action);
    report_remember(host, record);
}

static void report_cascade(Host *host, const Action *action) {
    Record record = report_begin(host, "cascade", action->service, action->text);
    StrvBuilder names = {0};
    StrvBuilder because_of = {0};
    StrvBuilder chains = {0};

    for (size_t i = 0; i < action->n_members; i++) {
        const CascadeMember *member = &action->members[i];
        auto_free char *chain = text_escape(member->chain);
        strv_add(&names, service_name(member->service));
        strv_add(&because_of, member->because_of ? service_name(member->because_of) : "");
        strv_add(&chains, text_or(chain, ""));
    }
    (void)strv_finish(&names, &record.members);
    (void)strv_finish(&because_of, &record.because_of);
    (void)strv_finish(&chains, &record.chains);
    record.restarts = action->members[0].restarts;

    auto_free char *list = strv_join(record.members, ", ");
    report_about(host, service_userdata(action->service), LOG_NOTICE, MESSAGE_CASCADE, action->text,
                 "%s; %s %s", action->text, record.restarts ? "restarting" : "stopping",
                 text_or(list, ""));
    report_remember(host, record);
}

const char *report_escalation_name(EscalationKind kind) {
    static const char *const names[] = {
        [ESCALATE_FAIL] = "fail",     [ESCALATE_RUN] = "run",       [ESCALATE_EXIT] = "exit",
        [ESCALATE_REBOOT] = "reboot", [ESCALATE_RESCUE] = "rescue",
    };
    return names[kind];
}

static void report_escalation(Host *host, const Action *action) {
    Record record = report_begin(host, "escalation", action->service, action->text);

    record.action = report_escalation_name(action->escalation);
    report_about(host, service_userdata(action->service), LOG_ERR, MESSAGE_ESCALATION, action->text,
                 "%s %s; then: %s", service_name(action->service), action->text, record.action);
    report_remember(host, record);
}

static void report_stop_command(Host *host, const Service *service) {
    auto_free char *words = strv_join(service_status(service).config->stop_command, " ");
    auto_free char *line = text_format("stop-command %s", text_or(words, ""));

    report_record(host, "command", service, line);
}

void report_action(Host *host, const Action *action) {
    switch (action->kind) {
    case ACTION_STATE:
        report_state(host, action);
        break;
    case ACTION_CASCADE:
        report_cascade(host, action);
        break;
    case ACTION_ESCALATION:
        report_escalation(host, action);
        break;
    case ACTION_BOOTED:
        report_about(host, NULL, LOG_INFO, MESSAGE_BOOTED, NULL, "boot is complete after %s",
                     usec_format(host->now - host->started_at).text);
        report_record(host, "booted", NULL, NULL);
        break;
    case ACTION_SHUTDOWN:
        log_info("shutting down: %s", action->text);
        report_record(host, "shutdown", NULL, action->text);
        break;
    case ACTION_STOP_COMMAND:
        report_stop_command(host, action->service);
        break;
    case ACTION_WARNING:
        report_about(host, action->service ? service_userdata(action->service) : NULL, LOG_WARNING,
                     NULL, NULL, "%s", action->text);
        report_record(host, "warning", action->service, action->text);
        break;
    default:
        break;
    }
}

static int compare_places(const void *a, const void *b) {
    size_t left = unit_config(*(Unit *const *)a)->index;
    size_t right = unit_config(*(Unit *const *)b)->index;

    return (left > right) - (left < right);
}

static void list_state(const Host *host, ServiceState state, FILE *out) {
    const Tally *tally = &host->in_state[state];
    const Unit *named[NAMES_IN_STATUS];
    const Unit *unit;
    size_t count = 0;

    if (tally->count == 0)
        return;
    if (tally->count > NAMES_IN_STATUS) {
        fprintf(out, "; %zu %s", tally->count, service_state_names[state]);
        return;
    }
    LIST_FOREACH(unit, &tally->units, in_tally)
        named[count++] = unit;
    qsort(named, count, sizeof(void *), compare_places);
    fprintf(out, "; %s", service_state_names[state]);
    for (size_t i = 0; i < count; i++)
        fprintf(out, "%s%s", i == 0 ? ": " : ", ", unit_name(named[i]));
}

/* Otherwise a boot that a trigger holds up would show no reason at all. */
static void name_awaited_command(const Host *host, FILE *out) {
    const Command *command = policy_awaited_command(host->policy);
    auto_free char *file = command ? text_escape(command->location.file) : NULL;

    if (file)
        fprintf(out, "; held up by %s at %s:%u", command_verb_name(command->verb), file,
                command->location.line);
}

void report_status(Host *host) {
    static const ServiceState noteworthy[] = {STATE_FAILED,   STATE_UNAVAILABLE, STATE_RESTARTING,
                                              STATE_STOPPING, STATE_STARTING,    STATE_WAITING};
    char text[sizeof(host->upward.status)] = "";
    FILE *out = fmemopen(text, sizeof(text) - 1, "w");
    if (!out)
        return;

    if (policy_is_shutting_down(host->policy))
        fputs("Shutting down: ", out);
    else if (!policy_has_booted(host->policy))
        fputs("Booting: ", out);
    fprintf(out, "%zu of %zu services running", host->in_state[STATE_RUNNING].count,
            policy_services(host->policy)->count - host->done.count);
    if (host->done.count > 0)
        fprintf(out, "; %zu done", host->done.count);
    if (host->reboot.is_refused)
        fputs("; a reboot was refused", out);
    if (host->watchdog_device.is_unfed)
        fputs("; the watchdog device is unfed", out);
    for (size_t i = 0; i < ARRAY_SIZE(noteworthy); i++)
        list_state(host, noteworthy[i], out);
    if (!policy_has_booted(host->policy))
        name_awaited_command(host, out);
    fclose(out);
    upward_set_status(&host->upward, text);
}
