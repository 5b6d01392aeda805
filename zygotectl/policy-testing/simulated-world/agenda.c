#include "zygotectl/policy-testing/simulated-world/agenda.h"

#include "common/vector.h"
#include "zygotectl/cli.h"

static bool comes_before(const Appointment *a, const Appointment *b) {
    return a->time != b->time ? a->time < b->time : a->serial < b->serial;
}

uint64_t agenda_add(Agenda *agenda, usec_t time, void *owner) {
    Appointment added = {time, ++agenda->last_serial, owner};
    size_t at = agenda->count++;

    must_succeed(array_reserve(&agenda->heap, &agenda->capacity, agenda->count, sizeof(added)));
    for (; at > 0 && comes_before(&added, &agenda->heap[(at - 1) / 2]); at = (at - 1) / 2)
        agenda->heap[at] = agenda->heap[(at - 1) / 2];
    agenda->heap[at] = added;
    return added.serial;
}

usec_t agenda_next_time(const Agenda *agenda) {
    return agenda->count > 0 ? agenda->heap[0].time : USEC_INFINITY;
}

Appointment agenda_take(Agenda *agenda) {
    Appointment *heap = agenda->heap;
    Appointment first = heap[0];
    Appointment last = heap[--agenda->count];
    size_t at = 0;

    for (size_t child; (child = 2 * at + 1) < agenda->count; at = child) {
        if (child + 1 < agenda->count && comes_before(&heap[child + 1], &heap[child]))
            child++;
        if (!comes_before(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
}

void agenda_done(Agenda *agenda) {
    free(agenda->heap);
}
