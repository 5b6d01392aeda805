/* Wanting a service up, and starting it once nothing stands in the way. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

bool service_may_be_started(const Service *service) {
    return !service->held && !service->removed && !service->policy->shutdown.begun &&
           (service->wish == WISH_DOWN || service->wish == WISH_UP);
}

static void hold_boot(Service *service) {
    if (service->policy->booted || service->starts > 0 || service->holds_boot)
        return;
    service->holds_boot = true;
    service->policy->n_holding_boot++;
}

static void wish_up(Service *service, Asker asker, const char *cause) {
    if (asker == ASKER_OPERATOR) {
        if (service->wish != WISH_UP)
            service->wish = WISH_DOWN;
        service->held = false;
        if (!service_is_unclaimed(service)) {
            service->urgent = true;
            limiter_forgive(service);
            (void)text_replace(&service->next_cause, cause);
        }
    }
    if (!service_may_be_started(service))
        return;

    if (service->wish == WISH_DOWN) {
        (void)text_replace(&service->next_cause, cause);
        service->wish = WISH_UP;
        service->restarting = service->phase != PHASE_DOWN;
        service->completed = service->ended_badly = false;
        hold_boot(service);
    }
    service->disabled = false;
    service->may_be_stranded |= service->stranded;
    service->stranded = false;
    service_note_depth(service);
    schedule_now(service);
}

static void pull_direct_requirements(Service *service, Asker asker, Vector *queue) {
    Policy *policy = service->policy;
    ServiceList requirements = service->config->requirements;
    Error cause;

    for (size_t i = 0; i < requirements.count; i++) {
        Service *required = service_of(policy, requirements.items[i]);
        if (required->visited == policy->visit || required->completed)
            continue;
        required->visited = policy->visit;
        /* What is wanted already has had its own requirements pulled. */
        if (required->wish == WISH_UP && asker == ASKER_AUTOMATIC)
            continue;
        error_format(&cause, 0, "required by %s", service_name(service));
        if (required->wish != WISH_UP || service_is_lost(required))
            wish_up(required, asker, cause.text);
        /* One that keeps crashing gets a fresh chance from an operator, even in mid-start. */
        if (asker == ASKER_OPERATOR && service_is_lost(required))
            limiter_forgive(required);
        if (required->wish == WISH_UP)
            queue->items[queue->count++] = required;
    }
}

void service_pull_requirements(Service *service, Asker asker) {
    Vector *queue = &service->policy->gathered;

    service->policy->visit++;
    pull_direct_requirements(service, asker, queue);
    VECTOR_FOREACH(Service, required, queue)
        pull_direct_requirements(required, asker, queue);
    queue->count = 0;
}

void service_want_up(Service *service, Asker asker, const char *cause) {
    wish_up(service, asker, cause);
    if (service->wish == WISH_UP)
        service_pull_requirements(service, asker);
}

/* Goes round from the last one found, so that a long list is walked once and not once per item. */
static Service *find_in(Service *service, ServiceList list, size_t *cursor,
                        bool (*matches)(const Service *)) {
    for (size_t step = 0; step < list.count; step++) {
        size_t index = (*cursor + step) % list.count;
        Service *other = service_of(service->policy, list.items[index]);
        if (matches(other)) {
            *cursor = index;
            return other;
        }
    }
    return NULL;
}

static void find_blocker(Service *service, bool was_waiting) {
    const ServiceConfig *config = service->config;
    Service *coming = find_in(service, config->after, &service->blocker_index, service_is_coming);
    size_t from_the_start = 0;

    /* Looking through all its requirements as each comes up would cost their number squared. */
    if (!was_waiting || !coming || service->may_be_stranded)
        service->blocker = find_in(service, config->requirements, &from_the_start, service_is_lost);
    service->may_be_stranded = false;
    service->stranded = service->blocker != NULL;
    if (!service->stranded)
        service->blocker = coming;
}

static void begin_run(Service *service) {
    Policy *policy = service->policy;

    service->phase = service->config->before_start.count > 0 ? PHASE_PREPARING : PHASE_SPAWNING;
    service->run = (Run){
        .start_deadline = usec_add(policy->now, service->config->start_timeout),
        .watchdog.timeout = service->config->watchdog,
        .hung_since = USEC_INFINITY,
    };
    service->starts++;
    service->started_at = policy->now;
    service->urgent = service->restarting = false;
    free(service->cause);
    service->cause = TAKE(service->next_cause);
    warmth_choose(service);
    policy->n_alive++;

    service_publish(service);
    if (service->phase == PHASE_PREPARING)
        script_begin_preparation(service);
    else
        action_push(policy, (Action){ACTION_SPAWN, service});
}

usec_t service_try_start(Service *service) {
    usec_t now = service->policy->now;
    bool was_waiting = service->blocker && !service->stranded;

    service->blocker = NULL;
    service->stranded = false;
    if (service->wish != WISH_UP || service->takedown)
        return USEC_INFINITY;
    if (service->n_scripts > 0 && service->scripts_deadline > now)
        return service->scripts_deadline;
    find_blocker(service, was_waiting);
    if (service->blocker)
        return USEC_INFINITY;
    if (limiter_next_start(service) > now)
        return limiter_next_start(service);

    begin_run(service);
    return service_check_deadlines(service);
}
