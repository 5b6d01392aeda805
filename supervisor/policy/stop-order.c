/*
 * A doomed service waits for its own dependants, and for nobody else. A service is in the way of
 * those that it comes after while it is doomed and not down, or while one of its own followers is
 * in its way. So the order holds even where a chain passes through a service that stays up.
 */
#include "supervisor/policy/internal.h"

/* The edges of a service that a reload has removed lead into an old configuration. */
static Service *leader_of(const Service *service, size_t index) {
    const ServiceConfig *leader = service->config->after.items[index];

    return service->removed ? policy_find_service(service->policy, leader->name)
                            : service_of(service->policy, leader);
}

/* Counts the service in or out with each that it comes after. Those whose count leaves or reaches
 * zero go on the stack, whose new top it returns. */
static Service *tell_leaders(const Service *service, Service *stack) {
    for (size_t i = 0; i < service->config->after.count; i++) {
        Service *leader = leader_of(service, i);
        if (!leader)
            continue;
        bool changes = service->is_in_the_way ? leader->n_followers_in_the_way++ == 0
                                              : --leader->n_followers_in_the_way == 0;
        if (changes) {
            leader->order_next = stack;
            stack = leader;
        }
    }
    return stack;
}

void stop_order_update(Service *service) {
    service->order_next = NULL;
    for (Service *stack = service; (service = stack);) {
        bool is_ending = service->run.doomed && !service_is_down(service);
        bool is_in_the_way = is_ending || service->n_followers_in_the_way > 0;

        stack = service->order_next;
        /* One that a reload has removed may have been waiting to be forgotten. */
        if (service->n_followers_in_the_way == 0 && (is_ending || service->removed))
            schedule_now(service);
        if (is_in_the_way != service->is_in_the_way) {
            service->is_in_the_way = is_in_the_way;
            stack = tell_leaders(service, stack);
        }
    }
}

void stop_order_rebuild(Policy *policy) {
    VECTOR_FOREACH(Service, service, &policy->roster.services) {
        service->is_in_the_way = false;
        service->n_followers_in_the_way = 0;
    }
    VECTOR_FOREACH(Service, service, &policy->roster.services)
        stop_order_update(service);
}
