/* Which service needs a look next: a queue of those that are due, and a heap of deadlines. */
#include "supervisor/policy/internal.h"

void schedule_now(Service *service) {
    Policy *policy = service->policy;

    if (service->due)
        return;
    service->due = true;
    service->due_next = NULL;
    if (policy->due_first)
        policy->due_last->due_next = service;
    else
        policy->due_first = service;
    policy->due_last = service;
}

static void place(Vector *heap, size_t index, Service *service) {
    heap->items[index] = service;
    service->heap_index = index;
}

static usec_t deadline_at(const Vector *heap, size_t index) {
    const Service *service = vector_at(heap, index);
    return service ? service->deadline : USEC_INFINITY;
}

/* Puts the service where it belongs, starting from a vacant index. */
static void sift(Vector *heap, size_t index, Service *service) {
    while (index > 0 && deadline_at(heap, (index - 1) / 2) > service->deadline) {
        place(heap, index, heap->items[(index - 1) / 2]);
        index = (index - 1) / 2;
    }
    for (;;) {
        size_t child = 2 * index + 1;
        child += deadline_at(heap, child + 1) < deadline_at(heap, child);
        if (deadline_at(heap, child) >= service->deadline)
            break;
        place(heap, index, heap->items[child]);
        index = child;
    }
    place(heap, index, service);
}

/* A service is in the heap exactly while its deadline is finite. */
void schedule_at(Service *service, usec_t deadline) {
    Vector *heap = &service->policy->heap;

    if (deadline == service->deadline)
        return;
    size_t index = service->deadline == USEC_INFINITY ? heap->count++ : service->heap_index;
    service->deadline = deadline;
    if (deadline != USEC_INFINITY) {
        sift(heap, index, service);
        return;
    }
    Service *last = heap->items[--heap->count];
    if (last != service)
        sift(heap, index, last);
}

Service *schedule_next_due(Policy *policy) {
    Service *service = policy->due_first;

    if (!service)
        return schedule_next_deadline(policy) <= policy->now ? policy->heap.items[0] : NULL;
    policy->due_first = service->due_next;
    service->due = false;
    return service;
}

usec_t schedule_next_deadline(const Policy *policy) {
    return policy->due_first ? policy->now : deadline_at(&policy->heap, 0);
}
