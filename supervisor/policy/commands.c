/* The verbs that act on a service or a class. Unlike an operator, they respect holds and limits. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

static char *find_started_class(const Policy *policy, const char *name) {
    VECTOR_FOREACH(char, started, &policy->started_classes)
        if (text_equal(started, name))
            return started;
    return NULL;
}

bool class_is_started(const Policy *policy, const char *name) {
    return find_started_class(policy, name) != NULL;
}

void class_set_started(Policy *policy, const char *name, bool started) {
    char *known = find_started_class(policy, name);

    if (known && !started) {
        vector_remove(&policy->started_classes, known);
        free(known);
    } else if (!known && started) {
        char *copy = strdup(name);
        if (copy && vector_append(&policy->started_classes, copy) < 0)
            free(copy);
    }
}

static void stop(Service *service, bool disabled, const char *cause) {
    Error why;

    error_format(&why, 0, "stopped by %s", cause);
    service_stop(service, why.text);
    service->disabled = disabled;
    service->wanted_by_class = false;
}

static void control_service(Service *service, const Command *command, const char *cause) {
    Error chain;
    error_format(&chain, 0, "%s -> %s", cause, service_name(service));

    switch (command->verb) {
    case COMMAND_CLASS_START:
        service->wanted_by_class = true;
        if (!service->disabled)
            service_want_up(service, ASKER_AUTOMATIC, chain.text);
        break;
    case COMMAND_ENABLE:
        service->disabled = false;
        if (service->wanted_by_class)
            service_want_up(service, ASKER_AUTOMATIC, chain.text);
        break;
    case COMMAND_STOP:
    case COMMAND_CLASS_STOP:
        stop(service, true, cause);
        break;
    case COMMAND_CLASS_RESET:
        stop(service, service->config->disabled, cause);
        break;
    case COMMAND_RESTART:
        if (!command->conditional || service->wish == WISH_UP)
            service_restart(service, ASKER_AUTOMATIC, chain.text);
        break;
    case COMMAND_CLASS_RESTART:
        if (!command->conditional || !service->disabled)
            service_restart(service, ASKER_AUTOMATIC, chain.text);
        break;
    default:
        service_want_up(service, ASKER_AUTOMATIC, chain.text);
    }
}

int command_find_service(const Policy *policy, const char *name, Service **ret, Error *error) {
    const ServiceConfig *config = config_find_service(policy->config, name);
    if (!config)
        return error_set(error, ENOENT, "there is no service '%s'", name);
    *ret = service_of(policy, config);
    return 0;
}

int command_control(Policy *policy, const Command *command, const char *name, const char *cause,
                    Error *error) {
    if (!command_acts_on_class(command->verb)) {
        Service *service;
        int r = command_find_service(policy, name, &service, error);
        if (r >= 0)
            control_service(service, command, cause);
        return r;
    }

    if (command->verb != COMMAND_CLASS_RESTART)
        class_set_started(policy, name, command->verb == COMMAND_CLASS_START);
    ServiceList class = config_find_class(policy->config, name);
    for (size_t i = 0; i < class.count; i++)
        control_service(service_of(policy, class.items[i]), command, cause);
    return 0;
}
