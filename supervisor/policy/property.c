/* The rules for setting a property: ro., persist., ctl. and init.svc. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

int property_store(Policy *policy, const char *name, const char *value, unsigned depth,
                   Error *error) {
    int r = properties_set(&policy->properties, name, value, error);
    if (r < 0)
        return r;

    char *name_copy = strdup(name);
    if (name_copy)
        action_push(policy, (Action){ACTION_PROPERTY, NULL, strdup(value), .name = name_copy});
    triggers_property_set(policy, name, value, depth);
    return 0;
}

static int control(Policy *policy, const char *verb, const char *name, Asker asker,
                   const char *cause, Error *error) {
    static const struct {
        const char *name;
        CommandVerb verb;
        int (*as_operator)(Policy *, Service *, Error *);
    } verbs[] = {
        {"start", COMMAND_START, policy_start},
        {"stop", COMMAND_STOP, policy_stop},
        {"restart", COMMAND_RESTART, policy_restart},
    };

    for (size_t i = 0; i < ARRAY_SIZE(verbs); i++) {
        if (!text_equal(verb, verbs[i].name))
            continue;
        if (asker == ASKER_AUTOMATIC)
            return command_control(policy, &(Command){verbs[i].verb}, name, cause, error);
        Service *service;
        int r = command_find_service(policy, name, &service, error);
        return r < 0 ? r : verbs[i].as_operator(policy, service, error);
    }
    return error_set(error, EINVAL, "there is no ctl.%s; use ctl.start, ctl.stop or ctl.restart",
                     verb);
}

static int persist(Policy *policy, const char *name, const char *value, Error *error) {
    if (text_equal(properties_get(&policy->persistent, name), value))
        return 0;
    int r = properties_set(&policy->persistent, name, value, error);
    if (r >= 0)
        action_push(policy, (Action){ACTION_SAVE});
    return r;
}

int property_set(Policy *policy, const char *name, const char *value, Asker asker,
                 const char *cause, Error *error) {
    const char *known = properties_get(&policy->properties, name);

    int r = property_check(name, value, error);
    if (r < 0)
        return r;
    if (text_after(name, "ctl."))
        return control(policy, text_after(name, "ctl."), value, asker, cause, error);
    if (text_after(name, "init.svc."))
        return error_set(error, EROFS, "%s shows a service's state, and cannot be set", name);
    if (text_after(name, "ro.") && known)
        return error_set(error, EROFS, "%s can be set only once, and is '%s' already", name, known);

    r = property_store(policy, name, value, policy->scripts.depth, error);
    if (r >= 0 && text_after(name, "persist."))
        r = persist(policy, name, value, error);
    return r;
}

int policy_set_property(Policy *policy, const char *name, const char *value, Error *error) {
    return property_set(policy, name, value, ASKER_OPERATOR, NULL, error);
}
