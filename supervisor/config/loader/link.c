/* Turns names into pointers, and fills in what depends on other services. */
#include "supervisor/config/loader/loader.h"

const char *command_subject(Loader *loader, const Command *command) {
    auto_free char *expanded = NULL;
    const char *subject = command->arguments[0];

    if (!strstr(subject, "${"))
        return subject;
    if (properties_expand(&loader->config->properties, subject, &expanded, NULL) < 0)
        return NULL;
    return arena_text(loader->config->arena, expanded);
}

static size_t count_references(const Reference *references) {
    size_t count = 0;
    while (references && references[count].name)
        count++;
    return count;
}

static int find_needed(Loader *loader, const char *key, const Reference *reference,
                       const ServiceConfig **ret) {
    *ret = config_find_service(loader->config, reference->name);
    if (!*ret)
        return error_at(loader->error, reference->location, "%s: there is no service '%.200s'%s",
                        key, reference->name,
                        suggest_service(loader->config, reference->name).text);
    return 0;
}

/* listed_by says, for each service, whose list it was last added to. */
static void add_once(ServiceConfig *service, const ServiceConfig *other,
                     const ServiceConfig **listed_by) {
    if (listed_by[other->index] != service)
        service->after.items[service->after.count++] = other;
    listed_by[other->index] = service;
}

/* The requirements are the start of the "after" list. */
static int link_dependencies(Loader *loader, ServiceDraft *draft, const ServiceConfig **listed_by) {
    ServiceConfig *service = &draft->config;
    size_t n_required = count_references(draft->requirements);
    size_t n_after = count_references(draft->after);
    const ServiceConfig *other;

    service->after.items =
        arena_array(loader->config->arena, 1 + n_required + n_after, sizeof(void *));
    if (!service->after.items)
        return error_oom(loader->error);

    if (draft->forked_by.name) {
        int r = find_needed(loader, "forked-by", &draft->forked_by, &service->forked_by);
        if (r < 0)
            return r;
        if (!service->forked_by->zygote)
            return error_at(loader->error, draft->forked_by.location,
                            "forked-by: %s is not a zygote", service->forked_by->name);
        add_once(service, service->forked_by, listed_by);
    }
    for (size_t i = 0; i < n_required; i++) {
        int r = find_needed(loader, "requires", &draft->requirements[i], &other);
        if (r < 0)
            return r;
        add_once(service, other, listed_by);
    }
    service->requirements = service->after;

    for (size_t i = 0; i < n_after; i++) {
        other = config_find_service(loader->config, draft->after[i].name);
        if (other)
            add_once(service, other, listed_by);
        else
            warn_of_unknown_service(loader, draft->after[i].location, "after",
                                    draft->after[i].name);
    }
    return 0;
}

static int join_class(Config *config, const char *name, const ServiceConfig *service) {
    ServiceList *members = map_get(&config->class_by_name, name);
    if (!members) {
        members = arena_new(config->arena, ServiceList, 1);
        if (!members || map_put(&config->class_by_name, name, members) < 0)
            return -ENOMEM;
    }

    size_t count = members->count;
    if (count > 0 && members->items[count - 1] == service)
        return 0;
    /* Its room is the next power of two. */
    if (powerof2(count)) {
        const ServiceConfig **grown = arena_array(config->arena, MAX(2 * count, 1), sizeof(void *));
        if (!grown)
            return -ENOMEM;
        for (size_t i = 0; i < count; i++)
            grown[i] = members->items[i];
        members->items = grown;
    }
    members->items[members->count++] = service;
    return 0;
}

static int find_governed_classes(Loader *loader, Map *governed) {
    for (size_t i = 0; i < loader->config->n_triggers; i++) {
        CommandList commands = loader->config->triggers[i].commands;
        for (size_t j = 0; j < commands.count; j++) {
            const Command *command = &commands.items[j];
            const char *name =
                command->verb == COMMAND_CLASS_START ? command_subject(loader, command) : NULL;
            if (name && map_put(governed, name, (void *)command) < 0)
                return error_oom(loader->error);
        }
    }
    return 0;
}

static int link_classes(Loader *loader, ServiceConfig *service, const Map *governed) {
    service->starts_at_boot = !service->disabled;
    STRV_FOREACH(name, service->classes) {
        if (join_class(loader->config, name, service) < 0)
            return error_oom(loader->error);
        if (map_get(governed, name))
            service->starts_at_boot = false;
    }
    return 0;
}

static int claim_sockets(Loader *loader, const ServiceConfig *service, Map *owners) {
    for (size_t i = 0; i < service->n_sockets; i++) {
        const SocketConfig *socket = &service->sockets[i];
        const ServiceConfig *owner = map_get(owners, socket->name);
        if (owner)
            return error_at(loader->error, socket->location,
                            "socket %s already belongs to %s, at " LOCATION_FORMAT, socket->name,
                            owner->name, LOCATION_ARGUMENTS(owner->location));
        if (map_put(owners, socket->name, (void *)service) < 0)
            return error_oom(loader->error);
    }
    return 0;
}

static bool restarts_another_zygote(Loader *loader, const ServiceConfig *zygote,
                                    const Command *command) {
    const char *name = command_is_edge(command->verb) ? command_subject(loader, command) : NULL;
    if (!name)
        return false;

    const ServiceConfig *named = config_find_service(loader->config, name);
    ServiceList victims = command_acts_on_class(command->verb)
                              ? config_find_class(loader->config, name)
                              : (ServiceList){&named, named != NULL};
    for (size_t i = 0; i < victims.count; i++)
        if (victims.items[i]->zygote && victims.items[i] != zygote)
            return true;
    return false;
}

static int complete_limit(Loader *loader, ServiceConfig *service) {
    CrashLimit *limit = &service->restart.limit;

    if (limit->then.kind == ESCALATE_RESCUE && loader->config->rescue.n_steps == 0)
        return error_at(loader->error, limit->location,
                        "'then: rescue' needs steps in the top-level 'rescue' section");
    if (limit->location.file || !service->zygote)
        return 0;
    for (size_t i = 0; i < service->on_restart.count; i++)
        if (restarts_another_zygote(loader, service, &service->on_restart.items[i]))
            *limit = crash_limit_defaults;
    return 0;
}

int link_services(Loader *loader) {
    AUTO_DONE(map_done) Map governed = {0};
    AUTO_DONE(map_done) Map socket_owners = {0};
    size_t count = loader->config->services.count;
    const ServiceConfig **listed_by = arena_array(&loader->scratch, count, sizeof(void *));
    if (!listed_by)
        return error_oom(loader->error);

    int r = find_governed_classes(loader, &governed);
    for (size_t i = 0; r >= 0 && i < count; i++) {
        ServiceDraft *draft = &loader->drafts[i];
        r = link_dependencies(loader, draft, listed_by);
        if (r >= 0)
            r = link_classes(loader, &draft->config, &governed);
        if (r >= 0)
            r = claim_sockets(loader, &draft->config, &socket_owners);
    }
    /* Only now are the classes complete. */
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = complete_limit(loader, &loader->drafts[i].config);
    return r;
}
