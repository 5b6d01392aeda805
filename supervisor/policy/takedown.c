/* A takedown holds its members back until all are down. Two that share a member become one. */
#include "supervisor/policy/internal.h"

/* Marks a service as gathered, until takedown_begin() gives it its real takedown. */
static Takedown being_gathered;

static void gather_one(Service *service) {
    Vector *gathered = &service->policy->gathered;

    service->takedown = &being_gathered;
    gathered->items[gathered->count++] = service;
}

void takedown_gather(Service *service) {
    if (service->phase != PHASE_DOWN)
        service->run.doomed = true;
    schedule_now(service);

    if (!service->takedown)
        gather_one(service);
    else if (service->takedown != &being_gathered)
        for (Service *member = service->takedown->first; member; member = member->takedown_next)
            gather_one(member);
}

static int compare_for_stopping(const void *a, const void *b) {
    const ServiceConfig *left = (*(Service *const *)a)->config;
    const ServiceConfig *right = (*(Service *const *)b)->config;

    if (left->rank != right->rank)
        return left->rank > right->rank ? -1 : 1;
    return (left->index < right->index) - (left->index > right->index);
}

void takedown_begin(Policy *policy) {
    Vector *gathered = &policy->gathered;

    if (gathered->count == 0)
        return;
    /* What a dead origin's commands stop joins its cascade, and is waited for with the rest. */
    Service *origin = policy->scripts.on_restart_of;
    if (origin && origin->takedown)
        takedown_gather(origin);
    qsort(gathered->items, gathered->count, sizeof(void *), compare_for_stopping);

    Service *first = gathered->items[0];
    Takedown *takedown = &first->takedown_storage;
    *takedown = (Takedown){.awaited = first, .first = first};
    for (size_t i = 0; i < gathered->count; i++) {
        Service *member = gathered->items[i];
        member->takedown = takedown;
        member->takedown_next = vector_at(gathered, i + 1);
        stop_order_update(member);
    }
    gathered->count = 0;
    takedown_advance(takedown);
}

static int compare_turns(const void *a, const void *b) {
    uint64_t left = (*(Service *const *)a)->on_restart_turn;
    uint64_t right = (*(Service *const *)b)->on_restart_turn;

    return (left > right) - (left < right);
}

/* The on-restart commands wait until now, and go in the cascade's order, so that what they do to
 * each other's services does not depend on which of those ended first. */
static void release(Takedown *takedown) {
    Vector *owing = &takedown->first->policy->gathered;

    for (Service *member = takedown->first; member; member = member->takedown_next) {
        member->takedown = NULL;
        schedule_now(member);
        if (member->on_restart_turn > 0)
            owing->items[owing->count++] = member;
    }
    qsort(owing->items, owing->count, sizeof(void *), compare_turns);
    VECTOR_FOREACH(Service, member, owing)
        script_begin_on_restart(member);
    owing->count = 0;
}

void takedown_advance(Takedown *takedown) {
    while (takedown->awaited && service_is_down(takedown->awaited))
        takedown->awaited = takedown->awaited->takedown_next;
    if (!takedown->awaited)
        release(takedown);
}
