/* Moves to a new configuration, touching only what differs. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/policy/internal.h"

typedef enum Change {
    CHANGE_NONE,
    CHANGE_ADD, /* it is new, or is to be treated as new: it starts if boot would have started it */
    CHANGE_UPDATE,  /* takes effect without disturbing a process */
    CHANGE_RESTART, /* also of one that had failed: the edit may be the cure */
} Change;

/* One that roster_build() has just created has its new definition already. */
static bool is_new(const Service *service, const ServiceConfig *wanted) {
    return service->config == wanted && !service->removed;
}

static Change change_for(const Service *service, const ServiceConfig *wanted) {
    if (service->removed || is_new(service, wanted))
        return CHANGE_ADD;
    if (service->config->process_digest == wanted->process_digest)
        return service->config->policy_digest == wanted->policy_digest ? CHANGE_NONE
                                                                       : CHANGE_UPDATE;

    bool has_failed =
        service->wish == WISH_GIVEN_UP || service->wish == WISH_UNAVAILABLE || service->ended_badly;
    return service->wish == WISH_UP || has_failed ? CHANGE_RESTART : CHANGE_UPDATE;
}

bool reload_sets_property(const Policy *policy, const Property *wanted) {
    return !text_equal(properties_get(&policy->config->properties, wanted->name), wanted->value) &&
           !properties_get(&policy->persistent, wanted->name);
}

static bool would_have_started(const Policy *policy, const ServiceConfig *config) {
    if (config->starts_at_boot)
        return policy->autostarted;
    STRV_FOREACH(class, config->classes)
        if (!config->disabled && class_is_started(policy, class))
            return true;
    return false;
}

static bool gains_requirement(const ServiceConfig *old, const ServiceConfig *wanted) {
    AUTO_DONE(map_done) Map known = {0};

    for (size_t i = 0; i < old->requirements.count; i++)
        (void)map_put(&known, old->requirements.items[i]->name, (void *)old);
    for (size_t i = 0; i < wanted->requirements.count; i++)
        if (!map_get(&known, wanted->requirements.items[i]->name))
            return true;
    return false;
}

/* Gives the service its new definition, and says what has to follow from that. */
static Change adopt(Service *service, Config *config, const ServiceConfig *wanted) {
    Policy *policy = service->policy;
    Change change = change_for(service, wanted);

    if (is_new(service, wanted))
        action_push(policy, (Action){ACTION_ADDED, service});
    if (service->removed || wanted->disabled != service->config->disabled)
        service->disabled = wanted->disabled && service->wish != WISH_UP;

    bool was_passed_over = service->starts == 0 && !would_have_started(policy, service->config);
    bool becomes_enabled = service->config->disabled && !wanted->disabled;
    if (change == CHANGE_UPDATE && (was_passed_over || becomes_enabled))
        change = CHANGE_ADD;
    /* That it once ran to its end says nothing about a service that is now meant to stay. */
    if (service->completed && !wanted->oneshot) {
        service->completed = false;
        service->disabled = wanted->disabled;
        change = CHANGE_ADD;
    }

    if (change != CHANGE_NONE && service_is_unclaimed(service))
        service->run.on_trial |= gains_requirement(service->config, wanted);

    config_ref(config);
    config_unref(service->owner);
    service->owner = config;
    service->config = wanted;
    service->removed = false;
    return change;
}

static void apply(Service *service, Change change) {
    Error cause;

    if (change == CHANGE_ADD && would_have_started(service->policy, service->config))
        service_want_up(service, ASKER_AUTOMATIC, "added by a reload");
    else if (change == CHANGE_RESTART) {
        error_format(&cause, 0, "%s changed by a reload", service_name(service));
        limiter_forgive(service);
        warmth_object(service, "its configuration has changed");
        if (service->wish != WISH_UP)
            service->wish = WISH_DOWN;
        service_restart(service, ASKER_AUTOMATIC, cause.text);
    } else if (change != CHANGE_NONE && service->wish == WISH_UP)
        service_pull_requirements(service, ASKER_AUTOMATIC);
}

/* They stop dependants first, and before a new service starts, which may be one of them renamed. */
static void retire_removed(Policy *policy, const Change *changes) {
    const Roster *roster = &policy->roster;

    if (roster->services.count == roster->n_configured)
        return;
    for (size_t i = 0; i < roster->services.count; i++) {
        Service *service = roster->services.items[i];
        if (service->removed)
            service_wish_down(service, "removed by a reload");
        if (service->removed || (changes[i] == CHANGE_ADD && service->phase == PHASE_DOWN))
            takedown_gather(service);
    }
    takedown_begin(policy);
}

void reload_check_trial(Service *service) {
    ServiceList requirements = service->config->requirements;
    Error why;

    service->run.on_trial = false;
    for (size_t i = 0; i < requirements.count; i++) {
        if (!service_is_unclaimed(service) || service->removed)
            return;
        const Service *required = service_of(service->policy, requirements.items[i]);
        service->run.on_trial |= service_is_coming(required);
        if (!service_is_lost(required))
            continue;
        error_format(&why, 0, "%s requires %s since a reload", service_name(service),
                     service_name(required));
        (void)text_replace(&service->last_end, why.text);
        (void)text_replace(&service->next_cause, why.text);
        cascade_stop(service, why.text);
    }
}

static void replace_config(Policy *policy, Config *config, Roster roster) {
    roster_done(&policy->roster);
    policy->roster = roster;
    policy->triggers.muted.count = 0;

    VECTOR_FOREACH(Property, property, &config->properties.list)
        if (reload_sets_property(policy, property))
            (void)property_store(policy, property->name, property->value, 0, NULL);
    bool reset_changes = config->rescue.reset_after != policy->config->rescue.reset_after;
    config_unref(policy->config);
    policy->config = config_ref(config);
    if (reset_changes)
        rescue_postpone_reset(policy);
}

int policy_reload(Policy *policy, Config *config, Error *error) {
    size_t count = config->services.count;
    Roster roster;

    if (policy->shutdown.begun)
        return error_set(error, ESHUTDOWN, "the supervisor is shutting down");
    if (config == policy->config)
        return 0;
    auto_free Change *changes = calloc(count + 1, sizeof(Change));
    if (!changes || roster_build(policy, config, &roster) < 0)
        return error_oom(error);

    for (size_t i = 0; i < roster.services.count; i++) {
        Service *service = roster.services.items[i];
        if (i < count)
            changes[i] = adopt(service, config, config->services.items[i]);
        else
            service->removed = true;
        /* What it waited for may be gone; it will look again. */
        service->blocker = NULL;
        service->stranded = false;
        schedule_now(service);
    }
    replace_config(policy, config, roster);
    stop_order_rebuild(policy);

    retire_removed(policy, changes);
    for (size_t i = 0; i < count; i++)
        apply(roster.services.items[i], changes[i]);
    for (size_t i = 0; i < count; i++)
        if (((Service *)roster.services.items[i])->run.on_trial)
            reload_check_trial(roster.services.items[i]);
    return 0;
}
