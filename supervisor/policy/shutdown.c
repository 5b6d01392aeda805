/* Stopping everything: one takedown of all services, then SIGKILL, then giving up on the rest. */
#include "supervisor/policy/internal.h"

/* How long a shutdown that has run out of time still waits for SIGKILL to work. */
#define LAST_GRACE (2 * USEC_PER_SEC)

static void force_shutdown(Policy *policy, const char *why) {
    policy->shutdown.forced = why;
    policy->shutdown.deadline = usec_add(policy->now, LAST_GRACE);
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        schedule_now(service);
}

void policy_shutdown(Policy *policy, int exit_status, const char *why) {
    if (policy->shutdown.begun) {
        if (!policy->shutdown.forced && !policy->shutdown.finished)
            force_shutdown(policy, "the shutdown was cut short");
        return;
    }

    policy->shutdown = (Shutdown){
        .begun = true,
        .exit_status = exit_status,
        .deadline = usec_add(policy->now, policy->config->supervisor.shutdown_timeout),
    };
    action_push(policy, (Action){ACTION_SHUTDOWN, NULL, strdup(why)});
    triggers_drop(policy);
    scripts_drop(policy);
    for (size_t i = policy->roster.services.count; i-- > 0;) {
        Service *service = policy->roster.services.items[i];
        service->on_restart_turn = 0;
        service_wish_down(service, "stopped for shutdown");
        takedown_gather(service);
    }
    takedown_begin(policy);
}

bool shutdown_step(Policy *policy) {
    Shutdown *shutdown = &policy->shutdown;

    if (!shutdown->begun || shutdown->finished)
        return false;
    if (policy->n_alive > 0 && policy->now < shutdown->deadline)
        return false;

    if (policy->n_alive > 0 && !shutdown->forced) {
        action_warn(policy, NULL, "shutdown has taken %s; killing what is left",
                    usec_format(policy->config->supervisor.shutdown_timeout).text);
        force_shutdown(policy, "supervisor.shutdown-timeout was up");
        return true;
    }
    shutdown->finished = true;
    shutdown->deadline = USEC_INFINITY;
    action_push(policy, (Action){ACTION_EXIT, .status = shutdown->exit_status});
    return true;
}
