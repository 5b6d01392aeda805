/* The life of a service's process, from the driver's answer to a spawn until nothing is left. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* However it is configured, a program that cannot even be started is not retried faster. */
#define SPAWN_RETRY_MIN (100 * USEC_PER_MSEC)

/* It can be relied on by those that require it. */
static bool service_is_up(const Service *service) {
    if (service->phase == PHASE_READY)
        return service_is_undisturbed(service);
    /* One that has completed and is still wanted is periodic. */
    return service->completed && (service->phase == PHASE_DOWN || service->wish == WISH_UP);
}

bool service_is_coming(const Service *service) {
    if (service->completed && service->phase == PHASE_EXITED)
        return true;
    return service->wish == WISH_UP && !service_is_up(service) && !service->stranded &&
           !limiter_is_hopeless(service);
}

bool service_is_lost(const Service *service) {
    return !service_is_up(service) && !service_is_coming(service);
}

void service_wake_followers(const Service *service) {
    if (service->removed)
        return;

    bool is_lost = service_is_lost(service);
    VECTOR_FOREACH(Service, follower, &service->policy->roster.followers[service->config->index]) {
        follower->may_be_stranded |= is_lost;
        if (follower->blocker == service || (follower->blocker && is_lost) ||
            follower->run.on_trial)
            schedule_now(follower);
    }
}

/* Published at once, so that no state is skipped when the next event follows immediately. */
static void changed(Service *service) {
    service_publish(service);
    schedule_now(service);
    service_wake_followers(service);
}

void service_become_ready(Service *service) {
    service->phase = PHASE_READY;
    service->run.ready_at = service->policy->now;
    /* Being late for the start deadline, which no longer applies, is no excuse for the watchdog. */
    schedule_at(service, USEC_INFINITY);
    service_arm_watchdog(service);
    probing_begin(service);
    changed(service);
}

void policy_spawned(Policy *policy, Service *service) {
    if (service->phase != PHASE_SPAWNING)
        return;
    service->phase = PHASE_STARTING;
    service_arm_watchdog(service);
    probing_begin(service);
    if (service->config->ready == READY_STARTED && !service->config->zygote)
        service_become_ready(service);
    else
        changed(service);
}

void policy_ready(Policy *policy, Service *service) {
    Readiness ready = service->config->ready;

    service->run.reloading = false;
    if (service->phase == PHASE_STARTING && ready != READY_EXITED && ready != READY_PROBE)
        service_become_ready(service);
}

void policy_reloading(Policy *policy, Service *service) {
    service->run.reloading = service->phase == PHASE_READY;
}

static bool wants_restart(const Service *service, bool success) {
    RestartWhen when = service->config->restart.when;
    return when == RESTART_ALWAYS || (when == RESTART_ON_FAILURE && !success);
}

static void announce_end(Service *service, EndKind end, bool trips_limit) {
    if (end == END_CRASHED && service->run.hung_since != USEC_INFINITY)
        end = END_HUNG;
    action_push(service->policy,
                (Action){ACTION_ENDED, service, strdup(text_or(service->last_end, "")), .end = end,
                         .trips_limit = trips_limit});
}

/* It has ended unasked: decides whether it comes back. */
static void judge_end(Service *service, bool success, EndKind if_crash) {
    bool restart = wants_restart(service, success);
    Error why;

    service->completed = success && success_is_expected(service->config);
    if (!restart) {
        service->wish = WISH_DOWN;
        service->ended_badly = !success;
        service->disabled |= service->config->oneshot;
        service->wanted_by_class = false;
    }
    bool is_crash = (restart || !success) && !service->completed;
    bool trips_limit = is_crash && limiter_count_crash(service, &why);
    EndKind otherwise = service->completed ? END_DONE : END_EXPECTED;

    announce_end(service, is_crash ? if_crash : otherwise, trips_limit);
    if (trips_limit)
        escalate(service, why.text);
}

static bool is_fault(ExitStatus status) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGSYS, SIGTRAP};

    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        if (status.signal == faults[i])
            return true;
    return status.out_of_memory;
}

/* It was to end anyway, so a crash on the way is reported but counts towards no limit. */
static void judge_doomed_end(Service *service, ExitStatus status) {
    bool crashed =
        !service->run.fault && is_fault(status) && status.signal != service->config->stop_signal;

    if (crashed) {
        auto_free char *how = text_format("%s; then %s", text_or(service->last_end, "stopped"),
                                          exit_status_describe(status).text);
        (void)text_replace(&service->last_end, how);
    }
    announce_end(service, crashed || service->run.fault ? END_CRASHED : END_EXPECTED, false);
}

static void note_end(Service *service, const char *how, bool success) {
    limiter_note_end(service, success);
    service->phase = PHASE_EXITED;
    service->restarting = true;
    /* Otherwise it says already why the service was ended, and whether that took force. */
    if (!service->run.doomed && !service->run.fault && service->run.ending < ENDING_KILLED)
        (void)text_replace(&service->last_end, how);
}

static void cascade_from_death(Service *service, const char *what_happened) {
    /* The last word of an escalation may have been a shutdown, which has doomed everything. */
    if (service->run.doomed)
        return;
    if (service->wish == WISH_UP)
        cascade_restart(service, what_happened);
    else
        cascade_stop(service, what_happened);
}

void policy_left_processes(Policy *policy, Service *service) {
    service->run.left_processes = service_is_undisturbed(service) && !service->config->zygote;
}

/* A daemon that forks does so before it has been up for long. */
static bool went_into_background(const Service *service) {
    usec_t ran_for = service->policy->now - service->started_at;

    return service->run.left_processes && !service->config->oneshot &&
           (service->phase != PHASE_READY || ran_for < service->config->restart.healthy_after);
}

static void explain_background(Service *service) {
    static const char why[] =
        "went into the background, where it cannot be supervised, and so was stopped; keep it "
        "in the foreground (as with '--daemonize no' or 'daemon off;'), or run it as a 'unit'";

    action_warn(service->policy, service, "%s %s", service_name(service), why);
    (void)text_replace(&service->last_end, why);
}

void policy_exited(Policy *policy, Service *service, ExitStatus status) {
    if (!service_has_process(service) || service->phase == PHASE_PREPARING)
        return;

    bool in_background = went_into_background(service);
    bool success = exit_status_is_success(status) && !service->run.fault;
    bool was_healthy = limiter_run_was_healthy(service);
    Error how;
    Error what_happened;
    error_format(&how, 0, "%s%s", text_or(service->run.fault, exit_status_format(status).text),
                 in_background ? " and went into the background" : "");
    error_format(&what_happened, 0, "%s %s", service_name(service), how.text);

    note_end(service, status.dumped_core ? exit_status_describe(status).text : how.text, success);
    if (in_background)
        explain_background(service);
    else if (service->run.left_processes && service->config->oneshot)
        action_warn(policy, service,
                    "%s has left a process running, which is being stopped; what is meant to stay "
                    "must be a service that is no one-shot, or a 'unit'",
                    service_name(service));
    service_await_leftovers(service);
    if (service->run.doomed)
        judge_doomed_end(service, status);
    else {
        judge_end(service, success, END_CRASHED);
        service->ended_badly |= in_background && service->wish == WISH_DOWN;
        cascade_from_death(service, what_happened.text);
        warmth_note_crash(service, was_healthy);
    }
    changed(service);
}

void run_done(Run *run) {
    free(run->fault);
    free(run->not_prepared);
    free(run->probing.failure);
    *run = (Run){0};
}

static void forget_run(Service *service) {
    run_done(&service->run);
    service->phase = PHASE_DOWN;
    service->policy->n_alive--;
    stop_order_update(service);
    if (service->takedown)
        takedown_advance(service->takedown);
    changed(service);
}

void policy_gone(Policy *policy, Service *service) {
    if (service->phase == PHASE_EXITED)
        forget_run(service);
}

static void retry_spawn(Service *service, const char *how) {
    judge_end(service, false, END_NOT_STARTED);
    if (service->crashes.streak > 1)
        service->crashes.not_before =
            MAX(service->crashes.not_before, service->policy->now + SPAWN_RETRY_MIN);
    free(service->next_cause);
    service->next_cause = text_format("%s %s", service_name(service), how);
}

/* Nothing ran, so nothing died: there is no cascade, and on-restart is not run. */
static void fail_start(Service *service, const char *reason, bool for_good) {
    Error failure;
    error_format(&failure, 0, "%s%s", for_good ? "" : "failed to start: ", reason);
    const char *how = text_or(service->run.fault, failure.text);

    note_end(service, how, false);
    service->on_restart_turn = 0;
    if (!service->run.doomed && for_good)
        service->wish = WISH_UNAVAILABLE;
    else if (!service->run.doomed)
        retry_spawn(service, how);
    forget_run(service);
}

void policy_spawn_failed(Policy *policy, Service *service, const char *reason, bool for_good) {
    if (warmth_fall_back(service, reason))
        return;
    if (service->phase == PHASE_SPAWNING || service->phase == PHASE_STARTING)
        fail_start(service, reason, for_good);
}

static bool requirements_are_up(const Service *service) {
    ServiceList requirements = service->config->requirements;

    for (size_t i = 0; i < requirements.count; i++)
        if (!service_is_up(service_of(service->policy, requirements.items[i])))
            return false;
    return true;
}

static void finish_preparing(Service *service) {
    /* A requirement can be missing by now: a one-shot that is being run again, or one that a
     * reload has added. The service then goes back to waiting, and prepares anew. */
    if (service_is_undisturbed(service) && !requirements_are_up(service)) {
        service->run.doomed = true;
        (void)text_replace(&service->next_cause, service->cause);
    }
    if (service->run.not_prepared || !service_is_undisturbed(service)) {
        fail_start(service, text_or(service->run.not_prepared, "it was interrupted"), false);
        return;
    }
    service->phase = PHASE_SPAWNING;
    action_push(service->policy, (Action){ACTION_SPAWN, service});
}

static bool can_be_forgotten(const Service *service) {
    return service->removed && service->phase == PHASE_DOWN && !service->takedown &&
           service->n_scripts == 0 && !service->due && !service->is_in_the_way;
}

void service_step(Service *service) {
    Policy *policy = service->policy;
    bool was_coming = service_is_coming(service);

    if (service->run.on_trial)
        reload_check_trial(service);
    warmth_step(service);
    if (service->phase == PHASE_PREPARING && !service->run.preparation)
        finish_preparing(service);
    schedule_at(service, service->phase == PHASE_DOWN ? service_try_start(service)
                                                      : service_check_deadlines(service));
    service_publish(service);
    /* service_try_start() may only just have found that out. */
    if (service->stranded)
        warmth_step(service);

    if (was_coming != service_is_coming(service))
        service_wake_followers(service);
    if (service->holds_boot && !service_is_coming(service)) {
        service->holds_boot = false;
        policy->n_holding_boot--;
    }
    if (can_be_forgotten(service)) {
        vector_remove(&policy->roster.services, service);
        action_push(policy, (Action){ACTION_REMOVED, service});
    }
}
