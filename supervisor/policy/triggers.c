/*
 * The queue of events. As on Android it is first in, first out, conditions are judged when an event
 * comes up, and the triggers that match run in the order in which they were written.
 *
 * Each event has a depth, one more than the command that raised it. That is how a loop is told from
 * a busy system: only a loop gets deep.
 */
#include "common/text.h"
#include "supervisor/policy/internal.h"

#define EVENTS_MAX 8192
/* A loop that branches fills the queue long before it gets deep. */
#define BRANCHING_LOOP_DEPTH 4
/* A service that changes state later than this after a command does so for reasons of its own. */
#define DEPTH_MEMORY USEC_PER_SEC

typedef enum EventKind {
    EVENT_NAMED,
    EVENT_PROPERTY,
    EVENT_AUTOSTART,   /* start what no trigger governs */
    EVENT_QUEUE_SWEEP, /* puts the sweep behind the events that late-init raised */
    EVENT_SWEEP,       /* fire the property triggers that hold already, and watch from then on */
} EventKind;

struct Event {
    Event *next;
    EventKind kind;
    unsigned depth;
    const char *value; /* stored after the name */
    char name[];
};

static int enqueue(Triggers *triggers, EventKind kind, const char *name, const char *value,
                   unsigned depth) {
    Event *event = malloc(sizeof(Event) + strlen(name) + strlen(value) + 2);
    if (!event)
        return -ENOMEM;
    *event = (Event){.kind = kind, .depth = depth};
    char *value_copy = stpcpy(event->name, name) + 1;
    event->value = memcpy(value_copy, value, strlen(value) + 1);

    if (triggers->first)
        triggers->last->next = event;
    else
        triggers->first = event;
    triggers->last = event;
    triggers->n_events++;
    return 0;
}

static Event *dequeue(Triggers *triggers) {
    Event *event = triggers->first;
    triggers->first = event->next;
    triggers->n_events--;
    return event;
}

int triggers_queue_boot(Policy *policy) {
    static const struct {
        EventKind kind;
        const char *name;
    } sequence[] = {
        {EVENT_NAMED, "early-init"}, {EVENT_NAMED, "init"},   {EVENT_AUTOSTART, ""},
        {EVENT_NAMED, "late-init"},  {EVENT_QUEUE_SWEEP, ""},
    };
    int r = 0;

    for (size_t i = 0; i < ARRAY_SIZE(sequence) && r >= 0; i++)
        r = enqueue(&policy->triggers, sequence[i].kind, sequence[i].name, "", 1);
    return r;
}

static bool is_muted(const Policy *policy, const Trigger *trigger) {
    VECTOR_FOREACH(const Trigger, muted, &policy->triggers.muted)
        if (muted == trigger)
            return true;
    return false;
}

static void cut_loop(Policy *policy, const char *name) {
    const Trigger *trigger = policy->scripts.trigger;

    if (!trigger) {
        action_warn(policy, NULL, "trigger loop cut: %s keeps being raised by its own triggers",
                    name);
        return;
    }
    if (is_muted(policy, trigger))
        return;
    action_warn(policy, NULL, LOCATION_FORMAT ": trigger loop cut: this trigger keeps raising %s",
                LOCATION_ARGUMENTS(trigger->location), name);
    (void)vector_append(&policy->triggers.muted, (void *)trigger);
}

static void raise_event(Policy *policy, EventKind kind, const char *name, const char *value,
                        unsigned depth) {
    size_t n_events = policy->triggers.n_events;

    if (policy->shutdown.begun)
        return;
    if (depth >= TRIGGER_DEPTH_MAX || (depth >= BRANCHING_LOOP_DEPTH && n_events >= EVENTS_MAX / 2))
        cut_loop(policy, name);
    else if (n_events >= EVENTS_MAX || enqueue(&policy->triggers, kind, name, value, depth + 1) < 0)
        action_warn(policy, NULL, "the triggers of %s are not run: %zu events are waiting already",
                    name, n_events);
}

void triggers_raise(Policy *policy, const char *event) {
    raise_event(policy, EVENT_NAMED, event, "", policy->scripts.depth);
}

void triggers_property_set(Policy *policy, const char *name, const char *value, unsigned depth) {
    if (policy->triggers.watch_properties && map_get(&policy->roster.triggers_by_property, name))
        raise_event(policy, EVENT_PROPERTY, name, value, depth);
}

static bool condition_holds(const Policy *policy, const Condition *condition, const Event *event) {
    bool any = text_equal(condition->value, "*");

    if (event->kind == EVENT_PROPERTY && text_equal(condition->property, event->name))
        return any || text_equal(condition->value, event->value);
    const char *value = text_or(properties_get(&policy->properties, condition->property), "");
    return any ? value[0] != '\0' : text_equal(condition->value, value);
}

static void fire_if_due(Policy *policy, const Trigger *trigger, const Event *event) {
    Error cause;

    for (size_t i = 0; i < trigger->n_conditions; i++)
        if (!condition_holds(policy, &trigger->conditions[i], event))
            return;
    if (is_muted(policy, trigger))
        return;

    if (event->kind == EVENT_NAMED)
        error_format(&cause, 0, "trigger %s", event->name);
    else if (event->kind == EVENT_PROPERTY)
        error_format(&cause, 0, "property %s=%.100s", event->name, event->value);
    else
        error_format(&cause, 0, "property %s=%.100s", trigger->conditions[0].property,
                     trigger->conditions[0].value);
    script_queue(policy, trigger, event->depth, cause.text);
}

static void fire_from(Policy *policy, const Map *index, const Event *event) {
    const Vector *candidates = map_get(index, event->name);

    if (candidates)
        VECTOR_FOREACH(const Trigger, trigger, candidates)
            fire_if_due(policy, trigger, event);
}

static void autostart(Policy *policy) {
    policy->autostarted = true;
    VECTOR_FOREACH(Service, service, &policy->roster.services) {
        if (!service->config->starts_at_boot || service->disabled)
            continue;
        service_want_up(service, ASKER_AUTOMATIC, "boot");
        /* Even if one that came before it has pulled it up. */
        if (service->starts == 0)
            (void)text_replace(&service->next_cause, "boot");
    }
}

static void sweep(Policy *policy, const Event *event) {
    policy->triggers.watch_properties = true;
    for (size_t i = 0; i < policy->config->n_triggers; i++) {
        const Trigger *trigger = &policy->config->triggers[i];
        if (!trigger->event && trigger->n_conditions > 0)
            fire_if_due(policy, trigger, event);
    }
}

bool triggers_step(Policy *policy) {
    Triggers *triggers = &policy->triggers;

    if (policy->scripts.queued.count > 0)
        return false;
    if (!triggers->first) {
        triggers->muted.count = 0;
        return false;
    }

    auto_free Event *event = dequeue(triggers);
    if (event->kind == EVENT_NAMED)
        fire_from(policy, &policy->roster.triggers_by_event, event);
    else if (event->kind == EVENT_PROPERTY)
        fire_from(policy, &policy->roster.triggers_by_property, event);
    else if (event->kind == EVENT_AUTOSTART)
        autostart(policy);
    else if (event->kind == EVENT_SWEEP || enqueue(triggers, EVENT_SWEEP, "", "", 1) < 0)
        sweep(policy, event);
    return true;
}

void triggers_drop(Policy *policy) {
    while (policy->triggers.first)
        free(dequeue(&policy->triggers));
    vector_done(&policy->triggers.muted);
}

void service_note_depth(Service *service) {
    Policy *policy = service->policy;

    if (policy->scripts.depth == 0)
        return;
    service->depth = policy->scripts.depth;
    service->depth_at = policy->now;
}

unsigned service_depth(const Service *service) {
    return service->policy->now - service->depth_at < DEPTH_MEMORY ? service->depth : 0;
}
