/* Builds the services and look-ups for a configuration, without disturbing those in use. */
#include "supervisor/policy/internal.h"

static Service *service_new(Policy *policy, Config *config, const ServiceConfig *definition) {
    Service *service = malloc(sizeof(*service));
    if (!service)
        return NULL;
    *service = (Service){
        .policy = policy,
        .owner = config_ref(config),
        .config = definition,
        .disabled = definition->disabled,
        .since = policy->now,
        .deadline = USEC_INFINITY,
    };
    return service;
}

void service_free(Service *service) {
    run_done(&service->run);
    free(service->crashes.times);
    free(service->cause);
    free(service->next_cause);
    free(service->last_end);
    free(service->reason);
    config_unref(service->owner);
    free(service);
}

static int add_services(Policy *policy, Config *config, Roster *roster) {
    int r =
        vector_reserve(&roster->services, config->services.count + policy->roster.services.count);
    if (r < 0)
        return r;

    for (size_t i = 0; i < config->services.count; i++) {
        const ServiceConfig *definition = config->services.items[i];
        Service *service = policy_find_service(policy, definition->name);
        if (!service)
            service = service_new(policy, config, definition);
        if (!service)
            return -ENOMEM;
        roster->services.items[roster->services.count++] = service;
    }
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        if (!config_find_service(config, service_name(service)))
            roster->services.items[roster->services.count++] = service;
    return 0;
}

static int add_reverse_edges(Vector *by_index, ServiceList targets, Service *source) {
    for (size_t i = 0; i < targets.count; i++) {
        int r = vector_append(&by_index[targets.items[i]->index], source);
        if (r < 0)
            return r;
    }
    return 0;
}

static int add_edges(const Config *config, Roster *roster) {
    roster->followers = calloc(config->services.count + 1, sizeof(Vector));
    roster->dependants = calloc(config->services.count + 1, sizeof(Vector));
    if (!roster->followers || !roster->dependants)
        return -ENOMEM;
    roster->n_configured = config->services.count;

    for (size_t i = 0; i < config->services.count; i++) {
        const ServiceConfig *definition = config->services.items[i];
        Service *service = roster->services.items[i];
        if (add_reverse_edges(roster->followers, definition->after, service) < 0 ||
            add_reverse_edges(roster->dependants, definition->requirements, service) < 0)
            return -ENOMEM;
    }
    return 0;
}

static int index_trigger(Map *index, const char *key, const Trigger *trigger) {
    Vector *triggers = map_get(index, key);

    if (!triggers) {
        auto_free Vector *fresh = calloc(1, sizeof(Vector));
        if (!fresh || map_put(index, key, fresh) < 0)
            return -ENOMEM;
        triggers = TAKE(fresh);
    }
    return vector_append(triggers, (void *)trigger);
}

static int add_triggers(const Config *config, Roster *roster) {
    int r = 0;

    for (size_t i = 0; i < config->n_triggers && r >= 0; i++) {
        const Trigger *trigger = &config->triggers[i];
        if (trigger->event)
            r = index_trigger(&roster->triggers_by_event, trigger->event, trigger);
        for (size_t k = 0; !trigger->event && k < trigger->n_conditions && r >= 0; k++)
            r = index_trigger(&roster->triggers_by_property, trigger->conditions[k].property,
                              trigger);
    }
    return r;
}

static int reserve_room(Policy *policy, size_t n_services) {
    if (vector_reserve(&policy->heap, n_services) < 0 ||
        vector_reserve(&policy->gathered, n_services) < 0 ||
        array_reserve(&policy->members, &policy->members_capacity, n_services,
                      sizeof(CascadeMember)) < 0)
        return -ENOMEM;
    return actions_reserve(policy, n_services);
}

int roster_build(Policy *policy, Config *config, Roster *ret) {
    Roster roster = {0};

    if (add_services(policy, config, &roster) >= 0 && add_edges(config, &roster) >= 0 &&
        add_triggers(config, &roster) >= 0 && reserve_room(policy, roster.services.count) >= 0) {
        *ret = roster;
        return 0;
    }

    /* Only the new ones: the policy still uses the others. */
    VECTOR_FOREACH(Service, service, &roster.services)
        if (service != policy_find_service(policy, service_name(service)))
            service_free(service);
    roster_done(&roster);
    return -ENOMEM;
}

static void trigger_index_done(Map *index) {
    for (size_t i = 0; i < index->capacity; i++)
        if (index->entries[i].key) {
            vector_done(index->entries[i].value);
            free(index->entries[i].value);
        }
    map_done(index);
}

void roster_done(Roster *roster) {
    for (size_t i = 0; i < roster->n_configured; i++) {
        vector_done(&roster->followers[i]);
        vector_done(&roster->dependants[i]);
    }
    free(roster->followers);
    free(roster->dependants);
    trigger_index_done(&roster->triggers_by_event);
    trigger_index_done(&roster->triggers_by_property);
    vector_done(&roster->services);
    *roster = (Roster){0};
}
