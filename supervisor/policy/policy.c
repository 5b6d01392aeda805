/* Creation, the order in which work is done, and what a driver may look at. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

static int load_properties(Policy *policy, const Properties *persistent) {
    int r = properties_set_all(&policy->properties, &policy->config->properties);
    if (r >= 0 && persistent)
        r = properties_set_all(&policy->properties, persistent);
    if (r >= 0 && persistent)
        r = properties_set_all(&policy->persistent, persistent);
    return r;
}

int policy_new(Config *config, usec_t now, RescueState rescue, const Properties *persistent,
               Policy **ret) {
    AUTO(policy_free) Policy *policy = malloc(sizeof(*policy));
    if (!policy)
        return -ENOMEM;
    *policy = (Policy){
        .now = now,
        .rescue = rescue,
        .rescue_reset_at = USEC_INFINITY,
        .shutdown.deadline = USEC_INFINITY,
    };

    int r = roster_build(policy, config, &policy->roster);
    if (r < 0)
        return r;
    policy->config = config_ref(config);
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        action_push(policy, (Action){ACTION_ADDED, service});

    r = load_properties(policy, persistent);
    if (r < 0)
        return r;
    r = triggers_queue_boot(policy);
    if (r < 0)
        return r;
    scripts_new_turn(policy);
    *ret = TAKE(policy);
    return 0;
}

void policy_free(Policy *policy) {
    if (!policy)
        return;
    scripts_done(policy);
    triggers_drop(policy);
    actions_done(policy);
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        service_free(service);
    roster_done(&policy->roster);
    VECTOR_FOREACH(char, name, &policy->started_classes)
        free(name);
    vector_done(&policy->started_classes);
    vector_done(&policy->heap);
    vector_done(&policy->gathered);
    free(policy->members);
    properties_done(&policy->properties);
    properties_done(&policy->persistent);
    if (policy->config)
        config_unref(policy->config);
    free(policy);
}

void policy_pretend_programs(Policy *policy) {
    policy->programs_are_pretended = true;
}

void policy_set_time(Policy *policy, usec_t now) {
    policy->now = MAX(policy->now, now);
    scripts_new_turn(policy);
}

usec_t policy_next_deadline(const Policy *policy) {
    usec_t deadline = MIN(schedule_next_deadline(policy), scripts_next_deadline(policy));
    deadline = MIN(deadline, policy->rescue_reset_at);
    return MIN(deadline, policy->shutdown.deadline);
}

static bool step_due_service(Policy *policy) {
    Service *service = schedule_next_due(policy);
    if (service)
        service_step(service);
    return service != NULL;
}

static bool complete_boot(Policy *policy) {
    if (policy->booted || policy->shutdown.begun || policy->n_holding_boot > 0 ||
        policy->triggers.first || policy->scripts.queued.count > 0)
        return false;

    policy->booted = true;
    rescue_postpone_reset(policy);
    action_push(policy, (Action){ACTION_BOOTED});
    (void)property_store(policy, "sys.boot_completed", "1", 0, NULL);
    return true;
}

/* Commands come before services, so that what a trigger starts together is ordered together. */
static bool step(Policy *policy) {
    return scripts_step(policy) || triggers_step(policy) || step_due_service(policy) ||
           complete_boot(policy) || rescue_step(policy) || shutdown_step(policy);
}

const Action *policy_next_action(Policy *policy) {
    for (;;) {
        const Action *action = action_pop(policy);
        if (action || !step(policy))
            return action;
    }
}

const Config *policy_config(const Policy *policy) {
    return policy->config;
}

const Vector *policy_services(const Policy *policy) {
    return &policy->roster.services;
}

Service *policy_find_service(const Policy *policy, const char *name) {
    const ServiceConfig *config = policy->config ? config_find_service(policy->config, name) : NULL;
    if (config)
        return service_of(policy, config);

    for (size_t i = policy->roster.n_configured; i < policy->roster.services.count; i++)
        if (text_equal(service_name(policy->roster.services.items[i]), name))
            return policy->roster.services.items[i];
    return NULL;
}

const Properties *policy_properties(const Policy *policy) {
    return &policy->properties;
}

const Properties *policy_persistent_properties(const Policy *policy) {
    return &policy->persistent;
}

RescueState policy_rescue_state(const Policy *policy) {
    return policy->rescue;
}

bool policy_has_booted(const Policy *policy) {
    return policy->booted;
}

bool policy_is_shutting_down(const Policy *policy) {
    return policy->shutdown.begun;
}
