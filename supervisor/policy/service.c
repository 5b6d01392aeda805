/* The life of a service's process, from the driver's answer to a spawn until nothing is left. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* However it is configured, a program that cannot even be started is not retried faster. */
#define SPAWN_RETRY_MIN (100 * USEC_PER_MSEC)

/* It can be relied on by those that require it. */
static bool service_is_up(const Service *service) {
    if (service->phase == PHASE_READY)
        return !service->run.doomed && !service->run.fault;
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
    VECTOR_FOREACH(Service, follower, &service->policy->roster.followers[service->config->index])
        if (follower->blocker)
            schedule_now(follower);
}

static bool can_be_forgotten(const Service *service) {
    return service->removed && service->phase == PHASE_DOWN && !service->takedown &&
           service->n_scripts == 0 && !service->due;
}

void service_step(Service *service) {
    Policy *policy = service->policy;
    bool was_coming = service_is_coming(service);

    schedule_at(service, service->phase == PHASE_DOWN ? service_try_start(service)
                                                      : service_check_deadlines(service));
    service_publish(service);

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

/* Published at once, so that no state is skipped when the next event follows immediately. */
static void changed(Service *service) {
    service_publish(service);
    schedule_now(service);
    service_wake_followers(service);
}

static void become_ready(Service *service) {
    service->phase = PHASE_READY;
    service->run.ready_at = service->policy->now;
    /* Being late for the start deadline, which no longer applies, is no excuse for the watchdog. */
    schedule_at(service, USEC_INFINITY);
    service_arm_watchdog(service);
}

void policy_spawned(Policy *policy, Service *service) {
    if (service->phase != PHASE_SPAWNING)
        return;
    service->phase = PHASE_STARTING;
    service_arm_watchdog(service);
    if (service->config->ready == READY_STARTED && !service->config->zygote)
        become_ready(service);
    changed(service);
}

void policy_ready(Policy *policy, Service *service) {
    if (service->phase != PHASE_STARTING || service->config->ready == READY_EXITED)
        return;
    become_ready(service);
    changed(service);
}

static bool wants_restart(const Service *service, bool success) {
    RestartWhen when = service->config->restart.when;
    return when == RESTART_ALWAYS || (when == RESTART_ON_FAILURE && !success);
}

/* It has ended unasked: decides whether it comes back. */
static void judge_end(Service *service, bool success) {
    bool restart = wants_restart(service, success);
    Error why;

    service->completed = success && success_is_expected(service->config);
    if (!restart) {
        service->wish = WISH_DOWN;
        service->ended_badly = !success;
        service->disabled |= service->config->oneshot;
        service->wanted_by_class = false;
    }
    if ((restart || !success) && !service->completed && limiter_count_crash(service, &why))
        escalate(service, why.text);
}

static void note_end(Service *service, const char *how, bool success) {
    limiter_note_end(service, success);
    service->phase = PHASE_EXITED;
    service->restarting = true;
    if (!service->run.doomed)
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

void policy_exited(Policy *policy, Service *service, ExitStatus status) {
    if (!service_has_process(service))
        return;

    StatusText status_text = exit_status_format(status);
    const char *how = text_or(service->run.fault, status_text.text);
    bool success = exit_status_is_success(status) && !service->run.fault;
    Error what_happened;
    error_format(&what_happened, 0, "%s %s", service_name(service), how);

    note_end(service, how, success);
    service_await_leftovers(service);
    if (!service->run.doomed) {
        judge_end(service, success);
        cascade_from_death(service, what_happened.text);
    }
    if (service->run.runs_on_restart && service->wish == WISH_UP)
        script_begin_on_restart(service);
    changed(service);
}

static void forget_run(Service *service) {
    free(service->run.fault);
    service->run = (Run){0};
    service->phase = PHASE_DOWN;
    service->policy->n_alive--;
    if (service->takedown)
        takedown_advance(service->takedown);
    changed(service);
}

void policy_gone(Policy *policy, Service *service) {
    if (service->phase == PHASE_EXITED)
        forget_run(service);
}

static void retry_spawn(Service *service, const char *how) {
    judge_end(service, false);
    if (service->crashes.streak > 1)
        service->crashes.not_before =
            MAX(service->crashes.not_before, service->policy->now + SPAWN_RETRY_MIN);
    free(service->next_cause);
    service->next_cause = text_format("%s %s", service_name(service), how);
}

/* Nothing ran, so nothing died: there is no cascade, and on-restart is not run. */
void policy_spawn_failed(Policy *policy, Service *service, const char *reason, bool for_good) {
    if (service->phase != PHASE_SPAWNING && service->phase != PHASE_STARTING)
        return;

    Error failure;
    error_format(&failure, 0, "%s%s", for_good ? "" : "failed to start: ", reason);
    const char *how = text_or(service->run.fault, failure.text);

    note_end(service, how, false);
    if (!service->run.doomed && for_good)
        service->wish = WISH_UNAVAILABLE;
    else if (!service->run.doomed)
        retry_spawn(service, how);
    forget_run(service);
}
