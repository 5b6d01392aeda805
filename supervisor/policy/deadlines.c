/* Everything that is timed while a service has a process: start, run, watchdog and stop. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* A process that outlives SIGKILL this long is stuck in the kernel. */
#define KILL_TIMEOUT (10 * USEC_PER_SEC)
/* A driver that is later than this, or than an eighth of the timeout, was held up. */
#define LATENESS_MAX (250 * USEC_PER_MSEC)
/* Without a bound, a driver that is always late would never kill anything. */
#define EXCUSES_MAX 3

static void service_signal(Service *service, int number) {
    Policy *policy = service->policy;
    bool kills = number == SIGKILL;

    service->run.ending = kills ? ENDING_KILLED : ENDING_ASKED;
    service->run.ending_deadline =
        usec_add(policy->now, kills ? KILL_TIMEOUT : service->config->stop_timeout);
    action_push(policy, (Action){ACTION_SIGNAL, service, .signal = number});
}

void service_await_leftovers(Service *service) {
    service->run.ending = ENDING_KILLED;
    service->run.ending_deadline = usec_add(service->policy->now, KILL_TIMEOUT);
}

static void kill_for_fault(Service *service, int number, const char *what, usec_t timeout) {
    service->run.fault = text_format("%s %s", what, usec_format(timeout).text);
    (void)text_replace(&service->last_end, service->run.fault);
    service_signal(service, number);
}

static void abandon(Service *service) {
    service->run.ending = ENDING_ABANDONED;
    service->run.ending_deadline = USEC_INFINITY;
    action_warn(service->policy, service,
                "%s has outlived SIGKILL; it will not start again until it is gone",
                service_name(service));
    if (service->takedown)
        takedown_advance(service->takedown);
}

static usec_t check_ending(Service *service) {
    Run *run = &service->run;
    bool overdue = service->policy->now >= run->ending_deadline;

    if (run->ending == ENDING_KILL_DUE || (run->ending == ENDING_ASKED && overdue))
        service_signal(service, SIGKILL);
    else if (run->ending == ENDING_DUE)
        service_signal(service, service->config->stop_signal);
    else if (run->ending == ENDING_KILLED && overdue)
        abandon(service);
    return run->ending_deadline;
}

void service_arm_watchdog(Service *service) {
    service->run.watchdog = (Watchdog){service->run.watchdog.timeout, service->policy->now};
}

static void grant_fresh_time(Service *service) {
    usec_t start_deadline = usec_add(service->policy->now, service->config->start_timeout);

    service->run.start_deadline = MAX(service->run.start_deadline, start_deadline);
    service_arm_watchdog(service);
}

/*
 * If the driver comes late to a deadline, it was frozen or suspended, and the service probably was
 * too. A frozen cgroup gives no SIGCONT, so lateness is the only sign.
 */
static void excuse_if_driver_was_late(Service *service, usec_t timeout) {
    usec_t lateness = usec_since(service->policy->now, service->deadline);

    if (lateness <= MIN(timeout / 8, LATENESS_MAX) || service->run.n_excuses >= EXCUSES_MAX)
        return;
    service->run.n_excuses++;
    grant_fresh_time(service);
}

/* Once its time has come, pushes the action, once. Returns the time if that is still ahead. */
static usec_t once_at(Service *service, usec_t time, bool *done, ActionKind kind) {
    if (*done)
        return USEC_INFINITY;
    if (service->policy->now < time)
        return time;
    *done = true;
    action_push(service->policy, (Action){kind, service});
    return USEC_INFINITY;
}

static usec_t check_watchdog(Service *service) {
    Watchdog *dog = &service->run.watchdog;

    if (dog->timeout == USEC_INFINITY)
        return USEC_INFINITY;
    excuse_if_driver_was_late(service, dog->timeout);

    usec_t expiry = usec_add(dog->last_ping, dog->timeout);
    usec_t probe = USEC_INFINITY;
    if (service->config->zygote)
        probe = once_at(service, dog->last_ping + dog->timeout / 4 + 1, &dog->probed, ACTION_PROBE);
    usec_t evidence =
        once_at(service, dog->last_ping + dog->timeout / 2, &dog->evidence_taken, ACTION_EVIDENCE);
    service->run.hung = service->policy->now >= expiry;
    if (service->run.hung)
        kill_for_fault(service, SIGABRT, "hung: its watchdog heard nothing for", dog->timeout);
    return MIN(expiry, MIN(probe, evidence));
}

static usec_t check_start(Service *service) {
    const ServiceConfig *config = service->config;

    excuse_if_driver_was_late(service, config->start_timeout);
    if (service->policy->now >= service->run.start_deadline)
        kill_for_fault(service, config->stop_signal, "was not ready within", config->start_timeout);
    return service->run.start_deadline;
}

static usec_t check_run_time(Service *service) {
    const ServiceConfig *config = service->config;
    usec_t expiry = usec_add(service->started_at, config->run_timeout);

    if (service->policy->now >= expiry && service->run.ending == ENDING_NONE)
        kill_for_fault(service, config->stop_signal, "ran for longer than", config->run_timeout);
    return expiry;
}

/* A one-shot that others wait for is never "ready" while it runs, yet it can hang. */
static bool is_watched(const Service *service) {
    return service->phase == PHASE_READY ||
           (service->phase == PHASE_STARTING && service->config->ready == READY_EXITED);
}

usec_t service_check_deadlines(Service *service) {
    usec_t next = USEC_INFINITY;

    if (service->run.ending == ENDING_NONE && !service->run.doomed) {
        if (service->phase != PHASE_READY)
            next = check_start(service);
        if (is_watched(service) && service->run.ending == ENDING_NONE) {
            usec_t watchdog = check_watchdog(service);
            next = MIN(next, watchdog);
        }
        usec_t run_time = check_run_time(service);
        next = MIN(next, run_time);
    }
    return service->run.ending == ENDING_NONE ? next : check_ending(service);
}

void policy_pinged(Policy *policy, Service *service) {
    if (!service_has_process(service))
        return;
    service->run.n_excuses = 0;
    service_arm_watchdog(service);
    /* The old deadline goes, so that coming late to it does not use up an excuse. */
    schedule_at(service, USEC_INFINITY);
    schedule_now(service);
}

void policy_watchdog_changed(Policy *policy, Service *service, usec_t timeout) {
    service->run.watchdog.timeout = timeout == 0 ? USEC_INFINITY : timeout;
    policy_pinged(policy, service);
}

void policy_watchdog_triggered(Policy *policy, Service *service) {
    if (!service_is_unclaimed(service) || service->run.ending != ENDING_NONE)
        return;
    (void)text_replace(&service->run.fault, "hung: it triggered its own watchdog");
    (void)text_replace(&service->last_end, service->run.fault);
    action_push(policy, (Action){ACTION_EVIDENCE, service});
    service_signal(service, SIGABRT);
    schedule_now(service);
}

void policy_timeout_extended(Policy *policy, Service *service, usec_t duration) {
    Run *run = &service->run;
    usec_t until = usec_add(policy->now, duration);

    if (!service_has_process(service))
        return;
    run->start_deadline = MAX(run->start_deadline, until);
    if (run->ending == ENDING_ASKED && !run->fault)
        run->ending_deadline = MAX(run->ending_deadline, until);
    schedule_now(service);
}

void policy_resumed(Policy *policy) {
    VECTOR_FOREACH(Service, service, &policy->roster.services) {
        if (!service_has_process(service))
            continue;
        grant_fresh_time(service);
        policy_timeout_extended(policy, service, service->config->stop_timeout);
    }
}
