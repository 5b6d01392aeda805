/*
 * Says what a reload would do, by doing it to a copy of the policy and comparing the two. So the
 * rules are written once. The copy takes no step, and nobody takes its actions.
 */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* All that a reload and its cascades look at. */
static int copy_service(Service *copy, const Service *service) {
    copy->phase = service->phase;
    copy->run.doomed = service->run.doomed;
    copy->run.ending = service->run.ending;
    copy->wish = service->wish;
    copy->held = service->held;
    copy->disabled = service->disabled;
    copy->completed = service->completed;
    copy->ended_badly = service->ended_badly;
    copy->starts = service->starts;
    copy->crashes.streak = service->crashes.streak;
    return text_replace(&copy->run.fault, service->run.fault);
}

/* Without the services that an earlier reload removed: one that returns is added anyway. */
static int copy_policy(const Policy *policy, Policy **ret) {
    AUTO(policy_free) Policy *copy = NULL;

    int r = policy_new(policy->config, policy->now, policy->rescue, &policy->persistent, &copy);
    if (r >= 0)
        r = properties_set_all(&copy->properties, &policy->properties);
    for (size_t i = 0; r >= 0 && i < policy->roster.n_configured; i++)
        r = copy_service(copy->roster.services.items[i], policy->roster.services.items[i]);
    if (r < 0)
        return r;

    VECTOR_FOREACH(char, name, &policy->started_classes)
        class_set_started(copy, name, true);
    copy->autostarted = policy->autostarted;
    copy->shutdown = policy->shutdown;
    *ret = TAKE(copy);
    return 0;
}

/* NULL if nothing happens to it. */
static const char *verb_for(const Service *before, const Service *after) {
    if (!before || before->removed)
        return "add";
    if (service_is_unclaimed(before) && after->run.doomed)
        return after->on_restart_turn > 0 ? "restart" : "stop";
    if (before->wish != WISH_UP && after->wish == WISH_UP)
        return "start";
    if (before->config->process_digest != after->config->process_digest ||
        before->config->policy_digest != after->config->policy_digest)
        return "update";
    return NULL;
}

static void list_services(const Policy *before, const Policy *after, StrvBuilder *changes) {
    VECTOR_FOREACH(Service, service, &after->roster.services)
        if (service->removed)
            strv_addf(changes, "remove %s", service_name(service));

    for (size_t i = 0; i < after->roster.n_configured; i++) {
        const Service *service = after->roster.services.items[i];
        const char *verb = verb_for(policy_find_service(before, service_name(service)), service);
        if (verb)
            strv_addf(changes, "%s %s", verb, service_name(service));
    }
}

static void list_sections(const SectionDigests *before, const SectionDigests *after,
                          StrvBuilder *changes) {
    if (before->environment != after->environment)
        strv_add(changes, "reconfigure environment");
    if (before->triggers != after->triggers)
        strv_add(changes, "reconfigure triggers");
    if (before->rescue != after->rescue)
        strv_add(changes, "reconfigure rescue");
    if (before->supervisor != after->supervisor)
        strv_add(changes, "reconfigure supervisor");
}

int policy_reload_plan(const Policy *policy, Config *config, char ***ret_changes, Error *error) {
    AUTO(policy_free) Policy *copy = NULL;
    AUTO_DONE(strv_builder_done) StrvBuilder changes = {0};

    if (copy_policy(policy, &copy) < 0)
        return error_oom(error);
    int r = policy_reload(copy, config, error);
    if (r < 0)
        return r;

    list_services(policy, copy, &changes);
    VECTOR_FOREACH(Property, property, &config->properties.list)
        if (reload_sets_property(policy, property))
            strv_addf(&changes, "set %s", property->name);
    list_sections(&policy->config->digests, &config->digests, &changes);
    return strv_finish(&changes, ret_changes) < 0 ? error_oom(error) : 0;
}
