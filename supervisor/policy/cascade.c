/*
 * One death makes one cascade: the closure of its edges, found breadth first and all at once. An
 * edge leads from a service to those that require it, and, if it is to restart, to those that its
 * on-restart restarts.
 */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* Longer chains lose their middle, so that their total size stays linear. */
#define CHAIN_MAX 600
#define CHAIN_HEAD 300

typedef struct Closure {
    Policy *policy;
    CascadeMember *members; /* without chains */
    size_t count;
} Closure;

static void add_member(Closure *closure, Service *service, Service *because_of, bool restarts) {
    if (service->visited == closure->policy->visit)
        return;
    service->visited = closure->policy->visit;
    closure->members[closure->count++] = (CascadeMember){service, because_of, NULL, restarts};
}

static void follow_restart(Closure *closure, Service *from, Service *target, bool only_if_running) {
    if (service_may_be_started(target) && (target->wish == WISH_UP || !only_if_running))
        add_member(closure, target, from, true);
}

static void follow_command(Closure *closure, Service *from, const Command *command) {
    Policy *policy = closure->policy;
    auto_free char *name = NULL;

    /* A name that does not resolve is reported when the rest of on-restart runs. */
    if (!command_is_edge(command->verb) ||
        properties_expand(&policy->properties, command->arguments[0], &name, NULL) < 0)
        return;

    if (command->verb == COMMAND_RESTART) {
        Service *target = policy_find_service(policy, name);
        if (target)
            follow_restart(closure, from, target, command->conditional);
        return;
    }
    ServiceList class = config_find_class(policy->config, name);
    for (size_t i = 0; i < class.count; i++) {
        Service *target = service_of(policy, class.items[i]);
        if (!command->conditional || !target->disabled)
            follow_restart(closure, from, target, false);
    }
}

static void follow_edges(Closure *closure, CascadeMember member) {
    Service *service = member.service;

    if (service->removed)
        return;
    if (member.restarts)
        for (size_t i = 0; i < service->config->on_restart.count; i++)
            follow_command(closure, service, &service->config->on_restart.items[i]);

    /* What a one-shot has done stays done. */
    if (service->completed || service->config->ready == READY_EXITED)
        return;
    VECTOR_FOREACH(Service, dependant, &closure->policy->roster.dependants[service->config->index])
        if (dependant->phase != PHASE_DOWN && dependant->wish == WISH_UP)
            add_member(closure, dependant, service, member.restarts);
}

static Closure find_closure(Service *origin, bool restarts) {
    Closure closure = {origin->policy, origin->policy->members};

    closure.policy->visit++;
    add_member(&closure, origin, NULL, restarts);
    for (size_t i = 0; i < closure.count; i++)
        if (i == 0 || service_is_unclaimed(closure.members[i].service))
            follow_edges(&closure, closure.members[i]);
    return closure;
}

static char *extend_chain(const char *chain, const char *name) {
    const char *cut = strlen(chain) > CHAIN_MAX ? strstr(chain + CHAIN_HEAD, " -> ") : NULL;
    const char *tail = cut ? strstr(chain + strlen(chain) - CHAIN_HEAD / 2, " -> ") : NULL;

    if (tail && tail > cut)
        return text_format("%.*s -> ...%s -> %s", (int)(cut - chain), chain, tail, name);
    return text_format("%s -> %s", chain, name);
}

void cascade_members_free(CascadeMember *members, size_t count) {
    for (size_t i = 0; i < count; i++)
        free((char *)members[i].chain);
    free(members);
}

/* Those that are on their way to a start already only wait with the rest, and are left out. */
static bool is_affected(const Service *service) {
    return service_is_unclaimed(service) || service->wish == WISH_DOWN;
}

/* A copy of the affected members, with their chains. */
static int describe(const Closure *closure, const char *what_happened, CascadeMember **ret,
                    size_t *ret_count) {
    CascadeMember *members = calloc(MAX(closure->count, 1), sizeof(*members));
    if (!members)
        return -ENOMEM;

    size_t count = 0;
    size_t parent = 0;
    for (size_t i = 0; i < closure->count; i++) {
        CascadeMember member = closure->members[i];
        if (i > 0 && !is_affected(member.service))
            continue;
        /* Breadth first, so parents appear in the order of their children. */
        while (i > 0 && members[parent].service != member.because_of)
            parent++;
        member.chain = i == 0 ? strdup(what_happened)
                              : extend_chain(members[parent].chain, service_name(member.service));
        if (!member.chain) {
            cascade_members_free(members, count);
            return -ENOMEM;
        }
        members[count++] = member;
    }
    *ret = members;
    *ret_count = count;
    return 0;
}

static void record_causes(const CascadeMember *members, size_t count) {
    for (size_t i = 1; i < count; i++) {
        Service *service = members[i].service;
        (void)text_replace(&service->next_cause, members[i].chain);
        if (service_has_process(service))
            (void)text_replace(&service->last_end, members[i].chain);
    }
}

static void take_down(const Closure *closure) {
    for (size_t i = 0; i < closure->count; i++) {
        Service *service = closure->members[i].service;
        if (i == 0 || service_is_unclaimed(service))
            service->on_restart_turn =
                closure->members[i].restarts ? ++closure->policy->last_on_restart_turn : 0;
        service_note_depth(service);
        takedown_gather(service);
    }
    /* A dead origin's commands need not wait for anybody. */
    if (closure->members[0].service->phase == PHASE_EXITED && closure->members[0].restarts)
        script_begin_on_restart(closure->members[0].service);
    takedown_begin(closure->policy);

    /* "restart X" starts a stopped X. */
    for (size_t i = 1; i < closure->count; i++) {
        Service *service = closure->members[i].service;
        if (service->wish != WISH_DOWN)
            continue;
        auto_free char *chain = TAKE(service->next_cause);
        service_want_up(service, ASKER_AUTOMATIC, chain);
    }
}

static bool awaits_period(const Service *service) {
    return service->completed && service->phase == PHASE_EXITED;
}

static void cascade(Service *origin, bool restarts, const char *what_happened) {
    Closure closure = find_closure(origin, restarts);
    Action report = {ACTION_CASCADE, origin};

    if (describe(&closure, what_happened, &report.members, &report.n_members) >= 0) {
        record_causes(report.members, report.n_members);
        if ((restarts && !awaits_period(origin)) || report.n_members > 1) {
            report.text = strdup(what_happened);
            action_push(origin->policy, report);
        } else
            cascade_members_free(report.members, report.n_members);
    }
    take_down(&closure);
}

void cascade_restart(Service *origin, const char *what_happened) {
    (void)text_replace(&origin->next_cause, awaits_period(origin) ? "its period" : what_happened);
    cascade(origin, true, what_happened);
}

void cascade_stop(Service *origin, const char *what_happened) {
    cascade(origin, false, what_happened);
}
