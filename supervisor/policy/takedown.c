/*
 * A takedown stops its members in waves, highest rank first, which puts dependants before what
 * they depend on even when the chain passes through a service that is not a member. Takedowns that
 * share a member become one.
 */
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
    qsort(gathered->items, gathered->count, sizeof(void *), compare_for_stopping);

    Service *first = gathered->items[0];
    Takedown *takedown = &first->takedown_storage;
    *takedown = (Takedown){.awaited = first, .unsignalled = first, .first = first};
    for (size_t i = 0; i < gathered->count; i++) {
        Service *member = gathered->items[i];
        member->takedown = takedown;
        member->takedown_next = vector_at(gathered, i + 1);
    }
    gathered->count = 0;
    takedown_advance(takedown);
}

static bool is_down(const Service *service) {
    return service->phase == PHASE_DOWN || service->run.ending == ENDING_ABANDONED;
}

static void release(Takedown *takedown) {
    for (Service *member = takedown->first; member; member = member->takedown_next) {
        member->takedown = NULL;
        schedule_now(member);
    }
}

static void signal_next(Takedown *takedown) {
    Service *member = takedown->unsignalled;

    if (service_has_process(member) && member->run.ending == ENDING_NONE) {
        member->run.ending = ENDING_DUE;
        schedule_now(member);
    }
    takedown->unsignalled = member->takedown_next;
}

void takedown_advance(Takedown *takedown) {
    for (; takedown->awaited; takedown->awaited = takedown->awaited->takedown_next) {
        if (takedown->unsignalled == takedown->awaited)
            signal_next(takedown);
        if (!is_down(takedown->awaited))
            break;
    }
    if (!takedown->awaited) {
        release(takedown);
        return;
    }
    while (takedown->unsignalled &&
           takedown->unsignalled->config->rank >= takedown->awaited->config->rank)
        signal_next(takedown);
}
