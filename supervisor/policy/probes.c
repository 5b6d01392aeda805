/* Asking a service whether it works: until it is ready, and then to notice a hang. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* Until it is ready the pause starts short and grows by a half each time, up to the last. */
#define EAGER_PAUSE_MIN (10 * USEC_PER_MSEC)
#define EAGER_PAUSE_MAX (500 * USEC_PER_MSEC)

static bool is_probed(const Service *service) {
    const ServiceConfig *config = service->config;

    return config->probe && service_is_undisturbed(service) &&
           (service->phase == PHASE_READY ||
            (service->phase == PHASE_STARTING && config->ready == READY_PROBE));
}

void probing_begin(Service *service) {
    Probing *probing = &service->run.probing;

    probing->began_at = probing->passed_at = probing->next_at = service->policy->now;
    probing->n_failures = 0;
}

static usec_t eager_pause(unsigned n_failures) {
    usec_t pause = EAGER_PAUSE_MIN;

    for (unsigned i = 1; i < n_failures && pause < EAGER_PAUSE_MAX; i++)
        pause += pause / 2;
    return MIN(pause, EAGER_PAUSE_MAX);
}

static void count_failure(Service *service, const char *failure) {
    const ProbeConfig *probe = service->config->probe;
    Probing *probing = &service->run.probing;
    Policy *policy = service->policy;

    probing->n_failures++;
    (void)text_replace(&probing->failure, failure);
    if (service->phase != PHASE_READY)
        probing->next_at = policy->now + MIN(eager_pause(probing->n_failures), probe->every / 2);
    else if (probing->n_failures >= probe->failures) {
        action_push(policy, (Action){ACTION_EVIDENCE, service});
        service_end_for_hang(service, probing->passed_at, "hung: its probe failed %u time%s (%s)",
                             probing->n_failures, probing->n_failures == 1 ? "" : "s", failure);
    }
}

static usec_t await_answer(Service *service) {
    Probing *probing = &service->run.probing;
    usec_t timeout = service->config->probe->timeout;
    Error failure;

    if (service->policy->now < probing->began_at + timeout)
        return probing->began_at + timeout;
    probing->awaited = false;
    action_push(service->policy, (Action){ACTION_END_PROBE, service});
    error_format(&failure, 0, "no answer within %s", usec_format(timeout).text);
    count_failure(service, failure.text);
    return service->policy->now;
}

usec_t probing_check(Service *service) {
    const ProbeConfig *probe = service->config->probe;
    Probing *probing = &service->run.probing;
    Policy *policy = service->policy;
    bool is_ready = service->phase == PHASE_READY;

    /* A reload may have taken the probe away. */
    if (!probe && probing->awaited) {
        probing->awaited = false;
        action_push(policy, (Action){ACTION_END_PROBE, service});
    }
    if (!probe || !is_probed(service))
        return USEC_INFINITY;
    if (probing->awaited)
        return await_answer(service);
    if (is_ready && probing->vouched_for)
        return USEC_INFINITY;

    usec_t due = is_ready ? probing->began_at + probe->every : probing->next_at;
    if (policy->now < due)
        return due;
    probing->awaited = true;
    probing->began_at = policy->now;
    action_push(policy, (Action){ACTION_PROBE, service});
    return policy->now + probe->timeout;
}

void policy_probed(Policy *policy, Service *service, const char *failure) {
    Probing *probing = &service->run.probing;
    bool was_awaited = probing->awaited;

    probing->awaited = false;
    if (!was_awaited || !is_probed(service))
        return;
    schedule_now(service);
    if (failure) {
        count_failure(service, failure);
        return;
    }
    free(TAKE(probing->failure));
    probing->n_failures = 0;
    probing->passed_at = policy->now;
    /* A watchdog of its own goes by its pings. */
    if (service->run.watchdog.timeout == USEC_INFINITY)
        service->run.n_excuses = 0;
    if (service->phase == PHASE_STARTING)
        service_become_ready(service);
}

void policy_vouch_for(Policy *policy, Service *service, bool probes_pass) {
    const ProbeConfig *probe = service->config->probe;
    Probing *probing = &service->run.probing;

    /* Catches up with the probes that were skipped, as if each had passed on time. */
    if (probe && probing->vouched_for && service->phase == PHASE_READY && !probing->awaited)
        probing->began_at = probing->passed_at =
            policy->now - (policy->now - probing->began_at) % probe->every;
    probing->vouched_for = probes_pass;
    if (probe)
        schedule_now(service);
}
