/* Maps a service's phase and wish to the public state, and announces changes. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

const char *const service_state_names[N_SERVICE_STATES] = {
    [STATE_STOPPED] = "stopped",   [STATE_WAITING] = "waiting",
    [STATE_STARTING] = "starting", [STATE_RUNNING] = "running",
    [STATE_STOPPING] = "stopping", [STATE_RESTARTING] = "restarting",
    [STATE_FAILED] = "failed",     [STATE_UNAVAILABLE] = "unavailable",
};

/* It shares the fate of what it requires. */
static ServiceState stranded_state(const Service *blocker) {
    switch (blocker->state) {
    case STATE_UNAVAILABLE:
        return STATE_UNAVAILABLE;
    case STATE_STOPPED:
    case STATE_STOPPING:
    case STATE_FAILED:
        return STATE_STOPPED;
    default:
        return STATE_WAITING;
    }
}

static ServiceState state_without_process(const Service *service) {
    switch (service->wish) {
    case WISH_UP:
        if (service->stranded)
            return stranded_state(service->blocker);
        return service->restarting ? STATE_RESTARTING : STATE_WAITING;
    case WISH_GIVEN_UP:
        return STATE_FAILED;
    case WISH_UNAVAILABLE:
        return STATE_UNAVAILABLE;
    default:
        return service->ended_badly ? STATE_FAILED : STATE_STOPPED;
    }
}

static ServiceState current_state(const Service *service) {
    if (service->phase == PHASE_DOWN)
        return state_without_process(service);
    if (service->phase == PHASE_EXITED)
        return service->wish == WISH_UP ? STATE_RESTARTING : STATE_STOPPING;
    if (!service_is_undisturbed(service))
        return STATE_STOPPING;
    return service->phase == PHASE_READY ? STATE_RUNNING : STATE_STARTING;
}

/* One that has exited is "stopping" for a moment, which tells its dependants' readers nothing. */
static ServiceState outcome(const Service *service) {
    bool has_ended = service->phase == PHASE_EXITED && service->wish != WISH_UP;
    return has_ended ? state_without_process(service) : service->state;
}

static char *current_reason(const Service *service, ServiceState state) {
    if (state == STATE_STARTING && service->run.probing.failure)
        return text_format("its probe fails: %s", service->run.probing.failure);
    if (state == STATE_STARTING || state == STATE_RUNNING)
        return NULL;
    if (service->phase == PHASE_DOWN && service->wish == WISH_UP && service->blocker) {
        const Service *blocker = service->blocker;
        if (!service->stranded)
            return text_format("waiting for %s", service_name(blocker));
        return text_format("requires %s, which is %s", service_name(blocker),
                           service_state_names[outcome(blocker)]);
    }
    return service->last_end ? strdup(service->last_end) : NULL;
}

static void store_state_property(Service *service) {
    char name[PROPERTY_NAME_MAX + 1];

    /* A service's name is short enough, by its own rule. */
    stpcpy(stpcpy(name, "init.svc."), service_name(service));
    (void)property_store(service->policy, name, service_state_names[service->state],
                         service_depth(service), NULL);
}

void service_publish(Service *service) {
    ServiceState state = current_state(service);
    auto_free char *old_reason = TAKE(service->reason);

    service->reason = current_reason(service, state);
    if (state == service->state) {
        if (!text_equal(old_reason, service->reason))
            action_push(service->policy, (Action){ACTION_REASON, service});
        return;
    }

    service->state = state;
    service->since = service->policy->now;
    const char *text = state == STATE_STARTING ? service->cause : service->reason;
    action_push(service->policy,
                (Action){ACTION_STATE, service, text ? strdup(text) : NULL, .state = state});
    store_state_property(service);
    service_wake_followers(service);
}

/* Of a service that nothing has happened to, and so has published no reason. */
static const char *idle_reason(const Service *service) {
    if (service->state != STATE_STOPPED)
        return "";
    return service->disabled ? "disabled" : "nothing has started it";
}

ServiceStatus service_status(const Service *service) {
    bool is_down = service->phase == PHASE_DOWN && service->wish == WISH_UP;
    usec_t next_start = is_down ? limiter_next_start(service) : 0;

    return (ServiceStatus){
        .config = service->config,
        .state = service->state,
        .since = service->since,
        .starts = service->starts,
        .crashes = service->crashes.total,
        .cause = text_or(service->cause, ""),
        .reason = text_or(service->reason, idle_reason(service)),
        .next_start = next_start > service->policy->now ? next_start : USEC_INFINITY,
        .succeeded = service->completed && service->phase == PHASE_DOWN,
        .held = service->held,
        .warm = service->warmth.is_warm,
        .reloading = service->run.reloading && service->state == STATE_RUNNING,
        .crash_looping = limiter_is_looping(service),
        .stranded = service->stranded,
    };
}

const char *service_name(const Service *service) {
    return service->config->name;
}

void *service_userdata(const Service *service) {
    return service->userdata;
}

void service_set_userdata(Service *service, void *userdata) {
    service->userdata = userdata;
}
