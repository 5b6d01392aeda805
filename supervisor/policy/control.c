/* Stopping and restarting on request, and stopping everything. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* How long a shutdown that has run out of time still waits for SIGKILL to work. */
#define LAST_GRACE (2 * USEC_PER_SEC)

void service_wish_down(Service *service, const char *why) {
    if (service->wish == WISH_UP) {
        service->wish = WISH_DOWN;
        (void)text_replace(&service->last_end, why);
    }
    service->urgent = false;
    service->run.runs_on_restart = false;
    service_note_depth(service);
    schedule_now(service);
}

void service_want_down(Service *service, const char *why) {
    Error what_happened;

    service_wish_down(service, why);
    service_wake_followers(service);
    error_format(&what_happened, 0, "%s %s", service_name(service), why);
    if (service_has_process(service) && !service->run.doomed)
        cascade_stop(service, what_happened.text);
}

void service_restart(Service *service, Asker asker, const char *cause) {
    if (service_has_process(service) && !service->run.doomed) {
        (void)text_replace(&service->last_end, cause);
        cascade_restart(service, cause);
    }
    service_want_up(service, asker, cause);
}

static int check_operable(const Service *service, Error *error) {
    if (service->policy->shutdown.begun)
        return error_set(error, ESHUTDOWN, "the supervisor is shutting down");
    if (service->removed)
        return error_set(error, ENOENT, "%s has been removed from the configuration",
                         service_name(service));
    return 0;
}

int policy_start(Policy *policy, Service *service, Error *error) {
    int r = check_operable(service, error);
    if (r < 0)
        return r;
    service_want_up(service, ASKER_OPERATOR, "started by an operator");
    return 0;
}

int policy_restart(Policy *policy, Service *service, Error *error) {
    Error cause;

    int r = check_operable(service, error);
    if (r < 0)
        return r;
    error_format(&cause, 0, "%s restarted by an operator", service_name(service));
    service_restart(service, ASKER_OPERATOR, cause.text);
    return 0;
}

int policy_stop(Policy *policy, Service *service, Error *error) {
    static const char why[] = "stopped by an operator";

    int r = check_operable(service, error);
    if (r < 0)
        return r;
    service_want_down(service, why);
    service->wish = WISH_DOWN;
    service->held = true;
    service->ended_badly = false;
    (void)text_replace(&service->last_end, why);
    return 0;
}

static void force_shutdown(Policy *policy) {
    policy->shutdown.forced = true;
    policy->shutdown.deadline = usec_add(policy->now, LAST_GRACE);
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        if (service_has_process(service) && service->run.ending < ENDING_KILL_DUE) {
            service->run.ending = ENDING_KILL_DUE;
            schedule_now(service);
        }
}

void policy_shutdown(Policy *policy, int exit_status, const char *why) {
    if (policy->shutdown.begun) {
        if (!policy->shutdown.forced && !policy->shutdown.finished)
            force_shutdown(policy);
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
    VECTOR_FOREACH(Service, service, &policy->roster.services) {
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
        force_shutdown(policy);
        return true;
    }
    shutdown->finished = true;
    shutdown->deadline = USEC_INFINITY;
    action_push(policy, (Action){ACTION_EXIT, .status = shutdown->exit_status});
    return true;
}
