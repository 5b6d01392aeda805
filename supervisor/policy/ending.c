/*
 * Ending a run, so that nothing is lost:
 *
 *   1. its stop-command, if it is ready and has one
 *   2. the stop signal, to the main process
 *   3. once that has ended, the stop signal to what is left
 *   4. SIGKILL, with a warning
 *
 * The first has the stop-timeout, and the next two share another.
 */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* A process that outlives SIGKILL this long is stuck in the kernel. */
#define KILL_TIMEOUT (10 * USEC_PER_SEC)

static void enter(Service *service, Ending ending, usec_t timeout) {
    Run *run = &service->run;

    if (run->ending == ENDING_NONE)
        run->ending_since = service->policy->now;
    run->ending = ending;
    run->ending_deadline = usec_add(service->policy->now, timeout);
}

static void send_signal(Service *service, int number) {
    ActionKind kind = service->phase == PHASE_EXITED ? ACTION_CLEAR : ACTION_SIGNAL;

    service->run.leftovers_are_due = false;
    if (service->phase == PHASE_PREPARING)
        script_interrupt_preparation(service, number == SIGKILL ? SIGKILL : SIGTERM);
    else
        action_push(service->policy, (Action){kind, service, .signal = number});
}

static void ask(Service *service) {
    enter(service, ENDING_ASKED, service->config->stop_timeout);
    send_signal(service, service->config->stop_signal);
}

static bool is_left_to_systemd(const Service *service) {
    const Shutdown *shutdown = &service->policy->shutdown;

    if (!service->config->unit || !shutdown->begun || service->phase == PHASE_PREPARING)
        return false;
    return shutdown->forced || (service->config->outlives_supervisor && !service->removed);
}

static void let_go(Service *service) {
    enter(service, ENDING_KILLED, KILL_TIMEOUT);
    (void)text_replace(&service->last_end, "left to systemd at shutdown");
    action_push(service->policy, (Action){ACTION_LET_GO, service});
}

static void begin_stop(Service *service) {
    if (is_left_to_systemd(service))
        let_go(service);
    else if (service->config->stop_command && service->phase == PHASE_READY) {
        enter(service, ENDING_COMMAND, service->config->stop_timeout);
        action_push(service->policy, (Action){ACTION_STOP_COMMAND, service});
    } else
        ask(service);
}

static void note_fault(Service *service, char *fault) {
    free(service->run.fault);
    service->run.fault = fault;
    (void)text_replace(&service->last_end, fault);
    schedule_now(service);
}

void service_end_for_fault(Service *service, const char *format, ...) {
    note_fault(service, text_format_rest(format));
    begin_stop(service);
}

void policy_faulted(Policy *policy, Service *service, const char *fault) {
    if (service_is_unclaimed(service) && !service->run.fault)
        note_fault(service, strdup(fault));
}

void service_end_for_hang(Service *service, usec_t since, const char *format, ...) {
    const ServiceConfig *config = service->config;
    /* A unit's own timeout covers its stops, but systemd knows nothing of this signal. */
    bool has_no_timeout = config->unit && config->stop_timeout == USEC_INFINITY;

    note_fault(service, text_format_rest(format));
    service->run.hung_since = since;
    enter(service, ENDING_ASKED, has_no_timeout ? KILL_TIMEOUT : config->stop_timeout);
    send_signal(service, SIGABRT);
}

static void report_force(Service *service, const char *why) {
    const Run *run = &service->run;
    usec_t waited = run->ending == ENDING_NONE ? 0 : service->policy->now - run->ending_since;
    const char *what = service->phase == PHASE_EXITED      ? "what it left was killed"
                       : service->phase == PHASE_PREPARING ? "its before-start was killed"
                                                           : "killed";
    Error report;

    if (run->ending == ENDING_NONE)
        error_format(&report, 0, "%s before its turn to stop: %s", what, why);
    else
        error_format(&report, 0, "%s after %s: %s", what, usec_format(waited).text, why);
    action_push(service->policy,
                (Action){ACTION_WARNING, service,
                         text_format("%s did not stop; %s", service_name(service), report.text),
                         .is_forced_kill = true});

    auto_free char *reason = text_format("%s; %s", text_or(service->last_end, ""), report.text);
    (void)text_replace(&service->last_end, service->last_end ? reason : report.text);
    enter(service, ENDING_KILLED, KILL_TIMEOUT);
}

static void kill_by_force(Service *service, const char *why) {
    report_force(service, why);
    send_signal(service, SIGKILL);
}

void policy_was_killed(Policy *policy, Service *service, const char *why) {
    if (service_has_process(service) && service->run.ending < ENDING_KILLED)
        report_force(service, why);
}

static void abandon(Service *service) {
    enter(service, ENDING_ABANDONED, USEC_INFINITY);
    action_warn(service->policy, service,
                "%s has outlived SIGKILL; it will not start again until it is gone",
                service_name(service));
    stop_order_update(service);
    if (service->takedown)
        takedown_advance(service->takedown);
}

void service_await_leftovers(Service *service) {
    Run *run = &service->run;

    run->leftovers_are_due = true;
    if (run->ending == ENDING_ABANDONED)
        return;
    /* A zygote's apps end with it, as on Android. */
    if (run->ending == ENDING_KILLED || service->config->zygote)
        enter(service, ENDING_KILLED, KILL_TIMEOUT);
    else if (run->ending == ENDING_NONE)
        enter(service, ENDING_ASKED, service->config->stop_timeout);
}

static void check_command(Service *service, bool overdue) {
    const char *impatience = service->policy->shutdown.forced;

    if (!service->run.command_is_over && impatience)
        action_warn(service->policy, service, "the stop-command of %s was killed: %s",
                    service_name(service), impatience);
    else if (!service->run.command_is_over && overdue)
        action_warn(service->policy, service,
                    "the stop-command of %s was killed: it outlasted its stop-timeout of %s",
                    service_name(service), usec_format(service->config->stop_timeout).text);
    if (service->run.command_is_over || overdue || impatience)
        ask(service);
}

static void signal_leftovers(Service *service) {
    send_signal(service,
                service->run.ending == ENDING_ASKED ? service->config->stop_signal : SIGKILL);
}

static void advance(Service *service) {
    const Run *run = &service->run;
    const char *impatience = service->policy->shutdown.forced;
    bool overdue = service->policy->now >= run->ending_deadline;

    if (run->ending == ENDING_COMMAND)
        check_command(service, overdue);
    else if (run->leftovers_are_due)
        signal_leftovers(service);
    else if (run->ending < ENDING_KILLED && is_left_to_systemd(service) && impatience)
        let_go(service);
    else if (run->ending < ENDING_KILLED && impatience)
        kill_by_force(service, impatience);
    else if (run->ending == ENDING_NONE && run->doomed && service->n_followers_in_the_way == 0)
        begin_stop(service);
    else if (run->ending == ENDING_ASKED && overdue)
        kill_by_force(service, "its stop-timeout was up");
    else if (run->ending == ENDING_KILLED && overdue)
        abandon(service);
}

usec_t service_check_ending(Service *service) {
    const Run *run = &service->run;
    usec_t now = service->policy->now;

    advance(service);
    if (run->ending == ENDING_NONE)
        return USEC_INFINITY;
    bool is_out_of_time = service->policy->shutdown.forced && run->ending < ENDING_KILLED;
    /* Never at once: the driver may be about to find that nothing is left to kill. */
    return is_out_of_time ? now + 1 : MAX(run->ending_deadline, now + 1);
}

void policy_stop_command_done(Policy *policy, Service *service, const char *failure) {
    if (service->run.ending != ENDING_COMMAND)
        return;
    if (failure)
        action_warn(policy, service, "the stop-command of %s failed: %s", service_name(service),
                    failure);
    service->run.command_is_over = true;
    schedule_now(service);
}

/* As systemd has it, this is as good as having been sent the stop signal. */
void policy_stopping(Policy *policy, Service *service) {
    if (service->phase != PHASE_READY || service->run.ending != ENDING_NONE)
        return;
    enter(service, ENDING_ASKED, service->config->stop_timeout);
    if (!service->run.doomed)
        (void)text_replace(&service->last_end, "it said that it is stopping");
    service_publish(service);
    schedule_now(service);
}
