/* What is timed while a service is left to run: its start, its run and its watchdog. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* A driver that is later than this, or than an eighth of the timeout, was held up. */
#define LATENESS_MAX (250 * USEC_PER_MSEC)
/* Without a bound, a driver that is always late would never kill anything. */
#define EXCUSES_MAX 3

void service_arm_watchdog(Service *service) {
    service->run.watchdog = (Watchdog){service->run.watchdog.timeout, service->policy->now};
}

static void grant_fresh_time(Service *service) {
    Run *run = &service->run;
    usec_t now = service->policy->now;

    run->start_deadline = MAX(run->start_deadline, usec_add(now, service->config->start_timeout));
    run->probing.began_at = now;
    run->watchdog = (Watchdog){run->watchdog.timeout, now, run->watchdog.extended_to};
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
    /* The old deadline goes, so that the next check does not spend another excuse on it. */
    schedule_at(service, USEC_INFINITY);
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

/* A one-shot that others wait for is never "ready" while it runs, yet it can hang. */
static bool is_watched(const Service *service) {
    return service->phase == PHASE_READY ||
           (service->phase == PHASE_STARTING && service->config->ready == READY_EXITED);
}

static usec_t check_watchdog(Service *service) {
    Watchdog *dog = &service->run.watchdog;

    if (dog->timeout == USEC_INFINITY || !is_watched(service))
        return USEC_INFINITY;
    excuse_if_driver_was_late(service, dog->timeout);

    usec_t expiry = MAX(usec_add(dog->last_ping, dog->timeout), dog->extended_to);
    usec_t ping = USEC_INFINITY;
    if (service->config->zygote)
        ping = once_at(service, dog->last_ping + dog->timeout / 4 + 1, &dog->pinged_zygote,
                       ACTION_PING);
    usec_t evidence =
        once_at(service, dog->last_ping + dog->timeout / 2, &dog->evidence_taken, ACTION_EVIDENCE);
    if (service->policy->now >= expiry)
        service_end_for_hang(service, dog->last_ping, "hung: its watchdog heard nothing for %s",
                             usec_format(expiry - dog->last_ping).text);
    return MIN(expiry, MIN(ping, evidence));
}

static usec_t check_start(Service *service) {
    const char *probe_failure = service->run.probing.failure;
    usec_t timeout = service->config->start_timeout;

    if (service->phase == PHASE_READY)
        return USEC_INFINITY;
    excuse_if_driver_was_late(service, timeout);
    if (service->policy->now >= service->run.start_deadline)
        service_end_for_fault(service, "was not ready within %s%s%s%s", usec_format(timeout).text,
                              probe_failure ? " (probe: " : "", text_or(probe_failure, ""),
                              probe_failure ? ")" : "");
    return service->run.start_deadline;
}

static usec_t check_run_time(Service *service) {
    usec_t timeout = service->config->run_timeout;
    usec_t expiry = MAX(usec_add(service->started_at, timeout), service->run.run_extended_to);

    if (service->policy->now >= expiry)
        service_end_for_fault(service, "ran for longer than %s", usec_format(timeout).text);
    return expiry;
}

static usec_t check_probe(Service *service) {
    if (service->config->probe && service->run.probing.awaited)
        excuse_if_driver_was_late(service, service->config->probe->timeout);
    return probing_check(service);
}

usec_t service_check_deadlines(Service *service) {
    static usec_t (*const checks[])(Service *) = {check_start, check_watchdog, check_probe,
                                                  check_run_time, warmth_check_deadline};
    usec_t next = USEC_INFINITY;

    for (size_t i = 0; i < ARRAY_SIZE(checks) && service_is_undisturbed(service); i++) {
        usec_t time = checks[i](service);
        next = MIN(next, time);
    }
    return service_is_undisturbed(service) ? next : service_check_ending(service);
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
    const Run *run = &service->run;

    if (!service_has_process(service) || run->fault || run->ending >= ENDING_KILLED)
        return;
    action_push(policy, (Action){ACTION_EVIDENCE, service});
    service_end_for_hang(service, policy->now, "hung: it triggered its own watchdog");
}

void policy_timeout_extended(Policy *policy, Service *service, usec_t duration) {
    Run *run = &service->run;
    usec_t until = usec_add(policy->now, duration);

    if (!service_has_process(service))
        return;
    run->start_deadline = MAX(run->start_deadline, until);
    run->run_extended_to = MAX(run->run_extended_to, until);
    run->watchdog.extended_to = MAX(run->watchdog.extended_to, until);
    if (run->ending < ENDING_KILLED)
        run->ending_deadline = MAX(run->ending_deadline, until);
    schedule_now(service);
}

void policy_resumed(Policy *policy) {
    VECTOR_FOREACH(Service, service, &policy->roster.services) {
        Run *run = &service->run;
        if (service->phase == PHASE_DOWN)
            continue;
        grant_fresh_time(service);
        if (run->ending < ENDING_KILLED && !run->fault)
            run->ending_deadline =
                MAX(run->ending_deadline, usec_add(policy->now, service->config->stop_timeout));
        schedule_now(service);
    }
}
